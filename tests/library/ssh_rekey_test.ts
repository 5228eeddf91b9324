import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { SERVERS, testOn } from "../support/servers.ts";
import { until } from "../support/wait.ts";
import { connectTo, randomBytes } from "./ssh_rig.ts";

const OPENSSH = ["openssh9", "openssh10"] as const;
const sshdConfig = ["LogLevel DEBUG1"];
/** With the cipher chosen, a connection has no other reason for a key exchange. */
const algorithms = { cipher: ["aes128-ctr"] };

/** The exchanges that sshd has finished with clients that had logged in. Its own limit is far off. */
const renewals = (fleet: Fleet) => fleet.log().match(/SSH2_MSG_NEWKEYS received\r?$/gm)?.length ?? 0;

testOn(OPENSSH, "keys are renewed by bytes, either way, and by time", async (server) => {
  await using fleet = await startFleet(1, { server, sshdConfig });
  const stdin = randomBytes(8_000_000);
  await using usual = await connectTo(fleet, { algorithms });
  await usual.exec("cat >/dev/null", { stdin });
  assert.equal(renewals(fleet), 0);

  await using client = await connectTo(fleet, { algorithms, rekey: { bytes: 1_000_000 } });
  assert.equal((await client.exec("wc -c", { stdin })).stdout, "8000000\n");
  const sending = renewals(fleet);
  assert.ok(sending >= 4 && sending <= 8, `${sending} renewals`);
  assert.equal((await client.exec("head -c 8000000 /dev/zero")).stdout.length, 8_000_000);
  assert.ok(renewals(fleet) >= sending + 2 && renewals(fleet) <= 16, `${renewals(fleet)} renewals`);
  await client.close();

  const before = renewals(fleet);
  await using idle = await connectTo(fleet, { rekey: { intervalMs: 100 } });
  await until(() => renewals(fleet) >= before + 4);
  assert.equal((await idle.exec("echo alive")).stdout, "alive\n");
});

testOn(SERVERS, "no byte is lost among constant renewals", async (server) => {
  await using fleet = await startFleet(1, { server });
  await using client = await connectTo(fleet, { jump: "web2", rekey: { bytes: 16, intervalMs: 20 } });
  const stdin = randomBytes(1_000_000);
  const { stdout } = await client.exec("sha256sum", { stdin });
  assert.equal(stdout.slice(0, 64), createHash("sha256").update(stdin).digest("hex"));
});

Deno.test("the command's connections renew their keys too", async () => {
  await using fleet = await startFleet(1, { sshdConfig });
  const run = (limit: string, command: string) =>
    fleet.astu("run", "-T", "web1", "--confirm=1", "--ssh-option", `RekeyLimit=${limit}`, command);
  assert.equal((await run("default 1", "sleep 2.5")).code, 0);
  const byTime = renewals(fleet);
  assert.ok(byTime >= 1);
  assert.equal((await run("16", "for n in 1 2 3; do seq 20; sleep 0.1; done")).code, 0);
  assert.ok(renewals(fleet) > byTime);
});

Deno.test("RekeyLimit is read as ssh reads it, and stands at 1 GiB and an hour", async () => {
  await using fleet = await startFleet(1);
  const limitOf = (options: string[]) =>
    loadSshConfig({ file: "none", home: fleet.home, localUser: "ops", env: {}, options }).settings("web1", {})
      .rekeyLimit;
  for (
    const values of [[], ["default none"], ["500M"], ["1.5k 1h30m"], ["0 10"], ["2G", "1M 5m"], ["15"], ["1x"], [
      "1M x",
    ]]
  ) {
    const options = values.map((value) => `RekeyLimit=${value}`);
    const ssh = await fleet.exec(["ssh", "-G", "-F", "none", ...options.flatMap((line) => ["-o", line]), "web1"]);
    if (ssh.code !== 0) assert.throws(() => limitOf(options), { code: "USAGE" }, values.join());
    else {
      const [bytes, seconds] = /^rekeylimit (\d+) (\d+)/m.exec(ssh.stdout)!.slice(1).map(Number);
      assert.deepEqual(
        limitOf(options),
        { bytes: bytes || 2 ** 30, intervalMs: (seconds || 3600) * 1000 },
        values.join(),
      );
    }
  }
});

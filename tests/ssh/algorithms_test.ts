import assert from "node:assert/strict";
import { CIPHERS, HOST_KEYS, KEY_EXCHANGES, MACS } from "../../src/ssh/config/algorithms.ts";
import { startFleet } from "../support/fleet.ts";
import { SERVERS, testOn } from "../support/servers.ts";
import { assertRuns, driverFor, failureOf, run } from "./driving.ts";

const HYBRID = "mlkem768x25519-sha256";

testOn(SERVERS, "the command runs, and carries enough to exchange keys again", async (server) => {
  await using fleet = await startFleet(2, { server, hostKeyTypes: ["rsa", "ecdsa"] });
  const job = await fleet.astu(
    "run",
    "-T",
    fleet.hosts.join(),
    "--confirm=2",
    "head -c 6000000 /dev/zero | tr '\\0' x",
  );
  assert.equal(job.code, 0, job.stderr);
  assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout?.length), [6_000_000, 6_000_000]);
});

testOn(["openssh10"], "ML-KEM is preferred, and serves again when the host asks for new keys", async (server) => {
  await using fleet = await startFleet(1, { server, sshdConfig: ["LogLevel DEBUG1", "RekeyLimit 256K"] });
  const { stdout } = await run(driverFor(fleet), "head -c 6000000 /dev/zero");
  assert.equal(stdout.length, 6_000_000);
  const exchanges = [...fleet.log().matchAll(/kex: algorithm: (\S+)/g)].map(([, name]) => name);
  assert.ok(exchanges.length > 2, exchanges.join());
  assert.deepEqual(new Set(exchanges), new Set([HYBRID]));

  await assertRuns(driverFor(fleet, { options: ["KexAlgorithms=^ecdh-sha2-nistp256"] }));
  assert.match(fleet.log(), /kex: algorithm: ecdh-sha2-nistp256/);
});

testOn(["openssh10"], "a host that takes only ML-KEM is reached by many tasks at once", async (server) => {
  await using fleet = await startFleet(20, { server, sshdConfig: [`KexAlgorithms ${HYBRID}`] });
  const job = await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=20", "true");
  assert.equal(job.code, 0, job.stderr);
});

Deno.test("every algorithm that ssh_config can ask for works", async (t) => {
  const lists = Object.entries({
    KexAlgorithms: KEY_EXCHANGES,
    Ciphers: CIPHERS,
    MACs: MACS,
    HostKeyAlgorithms: HOST_KEYS,
  })
    .map(([keyword, { defaults, onRequest }]) => ({
      keyword,
      // Certificates and ML-KEM have tests of their own, and the fleet's ECDSA key is on the first curve.
      names: [...defaults, ...onRequest].filter((name) => !/cert|mlkem|ecdsa.*(384|521)/.test(name)),
    }));
  const sshdConfig = lists.map(({ keyword, names }) => `${keyword} ${names}`);
  await using fleet = await startFleet(1, { sshdConfig, hostKeyTypes: ["ed25519", "ecdsa", "rsa"] });
  for (const { keyword, names } of lists) {
    for (const name of names) {
      const options = [`${keyword}=${name}`, "Ciphers=aes128-ctr"];
      await t.step(name, () => assertRuns(driverFor(fleet, { options })));
    }
  }
});

Deno.test("a host with no algorithm in common points to --transport openssh", async () => {
  await using fleet = await startFleet(1, { sshdConfig: ["KexAlgorithms sntrup761x25519-sha512@openssh.com"] });
  assert.match((await failureOf(run(driverFor(fleet), "true"))).suggestion!, /--transport openssh/);
});

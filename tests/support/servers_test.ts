import assert from "node:assert/strict";
import { sandbox } from "./astu.ts";
import { startFleet, TESTER_PASSWORD } from "./fleet.ts";
import { SERVERS, testOn } from "./servers.ts";

testOn(SERVERS, "OpenSSH's own client logs in to the fleet", async (server) => {
  await using fleet = await startFleet(1, { server });
  const { stdout, stderr } = await fleet.exec(["ssh", "-v", "-F", fleet.sshConfig, fleet.hosts[0], "echo $HOME"]);
  assert.equal(stdout, `${fleet.root}/sshd/home\n`, stderr);
  const software = { openssh9: "OpenSSH_", openssh10: "OpenSSH_10", dropbear: "dropbear" }[server];
  assert.ok(stderr.includes(`remote software version ${software}`), stderr);
});

Deno.test("sudo wants tester's password, and none from nopass", { ignore: Deno.uid() !== 0 }, async () => {
  await using box = await sandbox();
  const sudoAs = (user: string, stdin: string) =>
    box.exec(["setpriv", `--reuid=${user}`, `--regid=${user}`, "--clear-groups", "sudo", "-S", "-p", "", "id", "-u"], {
      stdin,
    });
  assert.partialDeepStrictEqual(await sudoAs("tester", `${TESTER_PASSWORD}\n`), { stdout: "0\n", stderr: "" });
  assert.partialDeepStrictEqual(await sudoAs("tester", "wrong\n"), { code: 1, stdout: "" });
  assert.partialDeepStrictEqual(await sudoAs("nopass", ""), { stdout: "0\n", stderr: "" });
});

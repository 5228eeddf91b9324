import assert from "node:assert/strict";
import { lookup } from "node:dns/promises";
import { existsSync } from "node:fs";
import { sandbox } from "./astu.ts";
import { startFleet } from "./fleet.ts";
import { openTerminal } from "./terminal.ts";
import { until } from "./wait.ts";

Deno.test("the lab has only a loopback network, and its own names", async () => {
  assert.deepEqual([...new Set(Deno.networkInterfaces().map(({ name }) => name))], ["lo"]);
  const addresses = async (name: string) => (await lookup(name, { all: true })).map(({ address }) => address).sort();
  assert.deepEqual(await addresses("two.test"), ["127.0.0.12", "127.0.0.13"]);
  assert.deepEqual(await addresses("dual.test"), ["127.0.0.14", "::1"]);
  await assert.rejects(lookup("missing.test"), { code: "ENOTFOUND" });
});

Deno.test("OpenSSH's own client reaches a fleet by address and by name", async () => {
  await using fleet = await startFleet(2, { hostKeyTypes: ["ecdsa", "ed25519"] });
  const other = Deno.uid() === 0 ? "tester" : fleet.user;
  for (const [host, address] of [[fleet.hosts[1], "127.0.1.2"], ["six.test", "::1"], [`${other}@web3`, "127.0.9.3"]]) {
    const ssh = await fleet.exec(["ssh", "-F", fleet.sshConfig, host, "echo $SSH_CONNECTION"]);
    assert.equal(ssh.stdout.split(" ")[2], address, ssh.stderr + fleet.log());
  }
});

Deno.test("a fleet takes its running commands with it", async () => {
  let pid: string;
  {
    await using fleet = await startFleet(1);
    const file = `${fleet.dir}/pid`;
    fleet.start(["ssh", "-F", fleet.sshConfig, fleet.hosts[0], `echo $$ >${file}; exec sleep 100`]);
    pid = await until(() => existsSync(file) && Deno.readTextFileSync(file).trim());
  }
  await until(() => !existsSync(`/proc/${pid}/cwd`));
});

Deno.test("a sandbox's command has its stdin, and no terminal", async () => {
  await using box = await sandbox();
  const run = await box.exec(["sh", "-c", "cat; cat /dev/tty"], { stdin: "in" });
  assert.equal(run.stdout, "in");
  assert.match(run.stderr, /No such device/);
});

Deno.test("a terminal has its size, takes keys, and reports the exit code", async () => {
  await using box = await sandbox();
  const script = 'trap "exit 7" INT; stty size; read word; echo "got $word"; read word';
  await using terminal = await openTerminal(box, ["sh", "-c", script], { columns: 61, rows: 17 });
  await terminal.waitFor(/17 61/);
  await terminal.type("a;");
  await terminal.press("Enter");
  await terminal.waitFor(/got a;/);
  await terminal.press("C-c");
  assert.equal(await terminal.exitCode(), 7);
});

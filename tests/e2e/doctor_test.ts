import assert from "node:assert/strict";
import { sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { openTerminal } from "../support/terminal.ts";

const troubles = ({ data }) => data.checks.filter(({ status }) => status !== "ok");

Deno.test("a healthy set-up has no finding, and each step of a connection is shown", async () => {
  await using fleet = await startFleet(2);
  const { code, stdout } = await fleet.astu("doctor", "-T", fleet.hosts.join());
  assert.equal(code, 0, stdout);
  assert.match(stdout, /^data folder\n[^]*\nlimits\n[^]*\nconfig\n[^]*\nkeys\n[^]*\nagent\n[^]*\nconnection\n/);
  assert.match(stdout, /connect: 2 of 2[^]*handshake: 2 of 2[^]*auth: 2 of 2[^]*exec: 2 of 2[^]*0 failures\n$/);
  assert.equal((await fleet.json("freq")).error.code, "JOB_NOT_FOUND");
});

Deno.test("each connection that fails is put down to its step, with a fix", async () => {
  await using fleet = await startFleet(2);
  const report = await fleet.json("doctor", "-T", "gone.test,127.0.0.1:1,127.0.7.7,nobody-here@127.0.1.1,127.0.1.2");
  const found = troubles(report).filter(({ category }) => category === "connection");
  assert.deepEqual(found.map(({ message }) => message.replace(/:.*, for/, "")), [
    "resolve gone.test",
    "connect 127.0.0.1:1",
    "handshake 127.0.7.7",
    "auth nobody-here@127.0.1.1",
  ]);
  assert.ok(found.every(({ fix }) => fix.length > 10));
  assert.deepEqual([report.success, report.data.summary.fail], [false, 4]);
});

Deno.test("a broken folder, config, key and agent are findings, not the end of the check", async () => {
  await using box = await sandbox();
  box.write("junk/astu.db", "this is not a database, though it is long enough to have a header");
  box.write(`${box.home}/.ssh/id_ed25519`, "not a key");
  const categories = async (...flags) => {
    const words = ["sh", "-c", 'ulimit -n 128; exec "$@"', "sh", ...box.command, "doctor", "--json", ...flags];
    const { code, stdout } = await box.exec(words, { env: { SSH_AUTH_SOCK: `${box.dir}/gone` } });
    assert.equal(code, 1);
    return [...new Set(troubles(JSON.parse(stdout)).map(({ category }) => category))];
  };
  assert.deepEqual(await categories("--data-dir=junk"), ["data folder", "limits", "config", "keys", "agent"]);
  box.write("config", "HostNmae x\n");
  assert.match((await box.astu("doctor", "-F", "config")).stdout, /fail .*config, line 1[^]*fix: .*HostName/);
});

Deno.test("a hint or a fix wraps at spaces, unless it holds a command", async () => {
  await using fleet = await startFleet(1);
  const screenOf = async (...words: string[]) => {
    await using tty = await openTerminal(fleet, [...fleet.command, ...words, "-T", "127.0.1.1:1"], { columns: 50 });
    await tty.exitCode();
    return await tty.screen();
  };
  assert.match(await screenOf("doctor"), /fix: Check that the host is up, and that\n {13}an SSH server/);
  const screen = await screenOf("ping", "--confirm=1");
  assert.match(screen, /hint: connection refused: Check that the host is\n {6}up, and/);
  assert.match(screen, /hint: For more, try 'astu freq'.*\n ?\S/);
});

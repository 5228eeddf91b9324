import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { textWidth } from "../../../src/views/terminal/width.ts";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";

Deno.test("y confirms a few targets, though stdin is a pipe, and the answer shows without a second command", async () => {
  await using fleet = await startFleet(2);
  const script = `echo '${fleet.hosts}' | "$@"`;
  await using tty = await openTerminal(fleet, [
    "sh",
    "-c",
    script,
    "sh",
    ...fleet.command,
    "run",
    "-f",
    "-",
    "echo $((6*7))",
  ]);
  await tty.waitFor(/Run on 2 targets\? \[y\/N\]/);
  await tty.press("y", "Enter");
  assert.equal(await tty.exitCode(), 0);
  assert.match(await tty.screen(), /\| 42 +\| 2 +\| 100% \| 127.0.1.\[1-2\] \|[^]*2 complete, 0 failed/);
});

Deno.test("beyond 20 targets only the count confirms", async () => {
  await using fleet = await startFleet(21);
  for (const [answer, code] of [["y", 2], ["20", 2], ["21", 0]]) {
    await using tty = await openTerminal(fleet, [
      ...fleet.command,
      "run",
      "-T",
      "127.0.1.[1-21]",
      `touch ${fleet.dir}/ran`,
    ]);
    await tty.waitFor(/type that number/);
    await tty.type(answer);
    await tty.press("Enter");
    assert.equal(await tty.exitCode(), code);
    assert.equal(existsSync(`${fleet.dir}/ran`), code === 0);
  }
});

Deno.test("progress shows the counts and the slowest task, and leaves no trace", async () => {
  await using fleet = await startFleet(2);
  const command = `case $SSH_CONNECTION in *" 127.0.1.2 "*) until [ -e ${fleet.dir}/go ]; do sleep 0.1; done; esac`;
  await using tty = await openTerminal(fleet, [
    ...fleet.command,
    "run",
    "-T",
    fleet.hosts.join(),
    "--confirm=2",
    command,
  ]);
  await tty.waitFor(/█+░+ 1\/2 +1 complete, 0 failed, 1 running, \d+s left\n +\d+s +exec +127.0.1.2/);
  fleet.write("go", "");
  assert.equal(await tty.exitCode(), 0);
  assert.doesNotMatch(await tty.screen(), /█|running/);
});

Deno.test("at a terminal, values keep their lines and fit, and colour can be turned off", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", `echo one; echo ${"漢字".repeat(30)}`);
  for (const [flags, env, coloured] of [[[], {}, true], [["--no-color"], {}, false], [[], { NO_COLOR: "1" }, false]]) {
    await using tty = await openTerminal(box, [...box.command, "freq", "stdout", ...flags], { columns: 60, env });
    await tty.exitCode();
    const [, ...lines] = (await tty.screen()).split("\n");
    assert.match(lines[2], /^\| 1 +\| one +\| 1 +\| 100% \| local: \|$/);
    assert.deepEqual([...new Set(lines.map(textWidth))], [60]);
    assert.equal((await tty.screen({ colour: true })).includes("\x1b["), coloured);
  }
});

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type Fleet, startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";

/** Runs a command between two readings of the terminal's modes, and notes its process ID. */
const WATCHED = `was=$(stty -g); sh -c 'echo $$ >pid; exec "$@"' sh "$@"; code=$?
  [ "$was" = "$(stty -g)" ] && echo modes kept; exit $code`;

const start = (fleet: Fleet, ...args: string[]) =>
  openTerminal(fleet, ["sh", "-c", WATCHED, "sh", ...fleet.command, "shell", ...args]);

for (const transport of ["builtin", "openssh"]) {
  Deno.test(`shell through the ${transport} client`, async (t) => {
    await using fleet = await startFleet(1);
    const open = async () => {
      const tty = await start(fleet, fleet.hosts[0], "--transport", transport, "-F", fleet.sshConfig);
      await tty.waitFor(/[#$]$/);
      return tty;
    };

    await t.step("it follows the size, passes Ctrl-C on, gives the exit code, and keeps nothing", async () => {
      await using tty = await open();
      await tty.type("stty size; echo hush$((6*7)); sleep 100\r");
      await tty.waitFor(/^30 100\nhush42$/m);
      await tty.press("C-c");
      await tty.waitFor(/\^C\n.*[#$]$/);
      await tty.resize(70, 20);
      await tty.type("until stty size | grep '^20'; do sleep 0.1; done; exit 7\r");
      assert.equal(await tty.exitCode(), 7);
      assert.match(await tty.screen(), /^20 70$[^]*^modes kept$/m);
      assert.match((await fleet.astu("jobs")).stdout, /shell/);
      const files = readdirSync(fleet.dataDir, { recursive: true, withFileTypes: true }).filter((one) => one.isFile());
      assert.ok(files.length >= 2);
      for (const file of files) assert.ok(!readFileSync(join(file.parentPath, file.name)).includes("hush"), file.name);
    });

    for (const ending of ["SIGTERM", "SIGHUP", "a cut", "~."] as const) {
      await t.step(`after ${ending} in a full-screen program, the terminal is as it was`, async () => {
        await using tty = await open();
        await tty.type(String.raw`printf '\033[?1049h\033[Hsshd=%s.\n' $PPID; sleep 100` + "\r");
        const [, sshd] = /sshd=(\d+)\./.exec(await tty.waitFor(/sshd=\d+\./))!;
        if (ending === "a cut") Deno.kill(Number(sshd), "SIGKILL");
        else if (ending === "~.") await tty.type("~.");
        else Deno.kill(Number(Deno.readTextFileSync(join(fleet.dir, "pid"))), ending);
        assert.equal(await tty.exitCode(), ending.startsWith("SIG") ? 143 : 3);
        const screen = await tty.screen();
        assert.match(screen, /^modes kept$/m);
        assert.doesNotMatch(screen, /sshd=\d/);
        if (ending === "a cut") assert.match(screen, /^error: the shell was cut off/m);
      });
    }
  });
}

Deno.test("shell says why it opens none", async () => {
  await using fleet = await startFleet(2, { sshdConfig: ["PermitTTY no"] });
  const cases = [
    [fleet.hosts.join(), 2, /one target, and this is 2/],
    ["web[1-2]", 2, /Choose one: web1\S*, web2/],
    ["two.test", 2, /127\.0\.0\.12.*127\.0\.0\.13/],
    ["local:", 2, /this machine/],
    [`${fleet.hosts[0]}:1`, 3, /refused/],
    [fleet.hosts[0], 3, /refused a terminal/],
  ] as const;
  for (const [target, code, message] of cases) {
    await using tty = await start(fleet, target);
    assert.equal(await tty.exitCode(), code);
    assert.match(await tty.screen(), message);
    assert.match(await tty.screen(), /modes kept/);
  }
  assert.match((await fleet.astu("shell", fleet.hosts[0])).stderr, /needs a terminal/);
});

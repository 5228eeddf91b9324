import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("the demo finds the odd hosts, and neither reads nor leaves anything of the user's", async () => {
  await using box = await sandbox();
  box.write(`${box.home}/.ssh/config`, "Host *\n  ProxyCommand false\n");
  await using tty = await openTerminal(box, [...box.command, "demo"], { env: { TMPDIR: box.dir } });
  const say = async (prompt, line) => {
    await tty.waitFor(prompt);
    await tty.type(line);
    await tty.press("Enter");
  };
  await say(/\(30\)>$/, "cat /etc/app.conf");
  await say(/\+workers 4[^]*>$/, ":only variant 1");
  await say(/web\[11-13\] \(3\)>$/, "df --output=pcent / | tail -1");
  await tty.waitFor(/web12 \(1\)\n +97%[^]*>$/);
  await tty.press("C-d");
  assert.equal(await tty.exitCode(), 0);
  assert.deepEqual(readdirSync(box.dir), []);
  assert.deepEqual(readdirSync(box.home, { recursive: true }).sort(), [".ssh", ".ssh/config"]);
  assert.equal(existsSync(box.dataDir), false);
});

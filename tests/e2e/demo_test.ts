import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { fromRoot } from "../../scripts/root.ts";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";

const DEMO = [Deno.execPath(), "task", "--quiet", `--config=${fromRoot("deno.json")}`, "demo"];

Deno.test("the demo finds the odd hosts, and neither reads nor leaves anything of the user's", async () => {
  await using box = await sandbox();
  box.write(`${box.home}/.ssh/config`, "Host *\n  ProxyCommand false\n");
  const { code, stdout, stderr } = await box.exec(DEMO, { env: { TMPDIR: box.dir, ASTU_ALLOW_NET: "" } });
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /6\.1\.0-28-amd64 +\| 26/);
  assert.match(stdout, /5\.10\.0-33-amd64 +\| 2/);
  assert.match(stdout, /web\[11-13\]\n[^]*-workers 16\n\+workers 4\n/);
  assert.deepEqual(readdirSync(box.dir), []);
  assert.deepEqual(readdirSync(box.home, { recursive: true }).sort(), [".ssh", ".ssh/config"]);
  assert.throws(() => Deno.statSync(box.dataDir), Deno.errors.NotFound);
});

Deno.test("at a terminal the demo waits between steps, and cleans up after Ctrl-C", async () => {
  await using box = await sandbox();
  await using tty = await openTerminal(box, DEMO, { env: { TMPDIR: box.dir } });
  assert.doesNotMatch(await tty.waitFor(/Press Enter/), /\$ astu freq/);
  await tty.press("Enter");
  await tty.waitFor(/web\[07,19\][^]*Press Enter/);
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
  assert.deepEqual(readdirSync(box.dir), []);
});

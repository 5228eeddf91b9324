import assert from "node:assert/strict";
import * as fc from "fast-check";
import { EditedLine } from "../../../../src/ssh/server/handlers/line/edited_line.ts";
import { lineShell, type LineShellOptions } from "../../../../src/ssh/server/mod.ts";
import { until } from "../../../support/wait.ts";
import { door } from "./door.ts";

async function recordingShell(options: LineShellOptions = {}) {
  const lines: string[] = [];
  const shell = lineShell(async (line, { print, exit, signal }) => {
    lines.push(line);
    if (line === "quit") return exit(7);
    if (line === "fail") throw new Error("no luck");
    if (line !== "hang") return `[${line}]`;
    signal.addEventListener("abort", () => lines.push("aborted"));
    await print("one\ntwo");
    await new Promise(() => {});
  }, { prompt: "app> ", greeting: "welcome", ...options });
  return Object.assign(await door({ shell }), { lines });
}

Deno.test("without a pty there is no prompt or echo, and a script stops at its first failure", async () => {
  await using app = await recordingShell({ maxLineLength: 8 });
  const clean = await app.ssh([], "\ufeffa\r\n\n12345678\r\nlast");
  assert.partialDeepStrictEqual(clean, { code: 0, stdout: "[a]\n[12345678]\n[last]\n" });
  assert.partialDeepStrictEqual(await app.ssh([], "quit\nb\n"), { code: 7, stdout: "" });
  assert.partialDeepStrictEqual(await app.ssh([], "fail\nb\n"), { code: 1, stdout: "", stderr: "error: no luck\n" });
  for (const stdin of ["123456789\nb\n", "x".repeat(5_000_000)]) {
    const long = await app.ssh([], stdin);
    assert.partialDeepStrictEqual(long, { code: 1, stdout: "" });
    assert.match(long.stderr, /longer than 8 characters/);
  }
});

Deno.test("at a terminal: editing, history, Ctrl-C and Ctrl-D", async () => {
  await using app = await recordingShell();
  await using tty = await app.terminal();
  await tty.waitFor(/^welcome\napp>/);
  await tty.type("b日😀x");
  await tty.press("BSpace", "Left", "Left", "DC", "Home", "a", "End", "c", "Enter");
  await tty.waitFor(/app> ab😀c\n\[ab😀c\]\napp>$/);
  await tty.press("Up", "Space", "z", "z", "C-w", "d", "Enter");
  await tty.waitFor(/\[ab😀c d\]\napp>$/);
  await tty.press("n", "o", "C-c");
  await tty.waitFor(/app> no\^C\napp>$/);
  await tty.press("fail", "Enter", "hang", "Enter");
  await tty.waitFor(/error: no luck\napp> hang\none\ntwo$/);
  await tty.press("ahead", "Enter", "C-c");
  await tty.waitFor(/two\n\^C\napp>$/);
  await tty.press("C-d");
  assert.equal(await tty.exitCode(), 0);
  assert.deepEqual(app.lines, ["ab😀c", "ab😀c d", "fail", "hang", "aborted"]);
});

Deno.test("a line that wraps is redrawn in place, and one past the limit never runs cut short", async () => {
  await using app = await recordingShell({ maxLineLength: 40, greeting: "" });
  await using tty = await app.terminal([], 20);
  await tty.waitFor(/^app>/);
  await tty.type("abcdefghijklmno");
  await tty.waitFor(/mno/);
  await tty.type("pq");
  await tty.waitFor(/^app> abcdefghijklmno\npq$/);
  await tty.press("Home", "X");
  await tty.waitFor(/^app> Xabcdefghijklmn\nopq$/);
  await tty.press("C-k");
  await tty.waitFor(/^app> X$/);
  await tty.type("y".repeat(50));
  await tty.press("Enter", "quit", "Enter");
  assert.equal(await tty.exitCode(), 7);
  assert.match(await tty.screen(), /error: the line is/);
  assert.deepEqual(app.lines, ["quit"]);
});

Deno.test("a running line is aborted when its client goes away", async () => {
  await using app = await recordingShell();
  const tty = await app.terminal();
  await tty.waitFor(/app>/);
  await tty.press("hang", "Enter");
  await tty.waitFor(/two/);
  await tty[Symbol.asyncDispose]();
  await until(() => app.lines.length === 2);
  assert.deepEqual(app.lines, ["hang", "aborted"]);
});

Deno.test("no keys put a control character or half a character in a line, or pass its limit", async () => {
  const controls = Array.from({ length: 32 }, (_, code) => String.fromCharCode(code));
  const key = fc.constantFrom(..."ab 日😀\u0301\x7f\x9b", ...controls, ..."ABCDHF".split("").map((c) => `\x1b[${c}`));
  await fc.assert(
    fc.property(fc.array(key, { maxLength: 80, size: "max" }), (keys) => {
      const line = new EditedLine(["old 😀"], 8);
      for (const one of keys) {
        line.press(one);
        assert.ok(line.text.length <= 8 && line.cursor <= line.text.length && !/\p{Cc}/u.test(line.text));
        assert.ok(line.text.isWellFormed() && line.text.slice(0, line.cursor).isWellFormed());
      }
    }),
    { seed: 9, numRuns: 500 },
  );
});

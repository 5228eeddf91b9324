import assert from "node:assert/strict";
import { javascriptRepl } from "../../../../src/ssh/server/mod.ts";
import { door } from "./door.ts";

async function replDoor() {
  const state = {
    count: 1,
    load: (value: unknown) => Promise.resolve(value),
    fail: () => new Promise((_, reject) => setTimeout(() => reject(new Error("late")), 5)),
  };
  const repl = javascriptRepl(({ user }) => ({ state, user }), { blockingTimeoutMs: 1000 });
  return Object.assign(await door({ shell: repl, exec: repl }), { state });
}

Deno.test("the REPL changes live objects, awaits at the top, and keeps variables for one session", async () => {
  await using app = await replDoor();
  const script = [
    "const { a, b: [c = 3], ...rest } = await state.load({ a: 1, b: [], d: 4 }) // a comment",
    "function twice(n) {",
    "",
    "  return n * 2 }",
    "class Box { size = twice(c) }",
    "state.count = a + new Box().size + rest.d",
    "_ + 1",
    "{ a, url: new URL('http://h/p').pathname }",
    "for await (const n of [1, 2]) console.log('n=%d', n)",
    "`x",
    "y`.length",
  ];
  const run = await app.ssh([], script.join("\n"));
  assert.partialDeepStrictEqual(run, { code: 0, stdout: "11\n12\n{ a: 1, url: '/p' }\nn=1\nn=2\n3\n" });
  assert.equal(app.state.count, 11);
  assert.partialDeepStrictEqual(await app.ssh(["typeof twice"]), { code: 0, stdout: "'undefined'\n" });
  assert.ok(!("twice" in globalThis));
});

Deno.test("no error from the REPL ends the application, and none is shown as success", async () => {
  await using app = await replDoor();
  const failures = {
    "nothing": /ReferenceError: nothing is not defined/,
    "await state.fail()": /Error: late/,
    "throw null": /Uncaught null/,
    "1 +* 2": /SyntaxError/,
    "f(1,": /Unexpected end of input/,
    "while (true);": /timed out/,
  };
  for (const [input, message] of Object.entries(failures)) {
    const run = await app.ssh([input]);
    assert.equal(run.code, 1, input);
    assert.match(run.stderr, message);
  }
  const strays = {
    "void Promise.reject(new Error('mine'))": "Error: mine",
    "void state.fail()": "Error: late",
    "void setTimeout(() => { throw 1 })": "Uncaught 1",
    "queueMicrotask(() => { throw 2 })": "Uncaught 2",
  };
  for (const [input, message] of Object.entries(strays)) {
    const run = await app.ssh([], `${input}\nawait new Promise((go) => setTimeout(go, 100))\n1 + 1\n`);
    assert.partialDeepStrictEqual(run, { code: 0, stdout: `${message}\n2\n` });
  }
});

Deno.test("the REPL at a terminal continues lines, and Ctrl-C gives up an input or a wait", async () => {
  await using app = await replDoor();
  await using tty = await app.terminal();
  await tty.waitFor(/^>/);
  await tty.press("[1,", "Enter", "2]", "Enter");
  await tty.waitFor(/> \[1,\n\.\.\. 2\]\n\[ 1, 2 \]\n>$/);
  await tty.press("(", "Enter");
  await tty.waitFor(/\.\.\.$/);
  await tty.press("C-c", "oops", "Enter", "await new Promise(() => console.log('waiting'))", "Enter");
  await tty.waitFor(/ReferenceError[^]*\nwaiting$/);
  await tty.press("C-c", "state.count", "Enter");
  await tty.waitFor(/\^C\n> state.count\n1\n>$/);
  await tty.press(".exit", "Enter");
  assert.equal(await tty.exitCode(), 0);
});

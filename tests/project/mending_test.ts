import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { addSetUp } from "../../src/project/config/add_setup.ts";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";
import { startProject } from "./fixture.ts";
import { imitate, putProgram } from "./host_setup.ts";

Deno.test("a missing tool is mended at a terminal, and the run is repeated only on a yes", async () => {
  await using lab = await startProject(1);
  const [alpha] = lab.hosts;
  putProgram(lab, alpha, ".cargo/bin/frob", 'read word; echo "frob got $word"');
  imitate(lab, alpha, { id: "echo 0", "apt-get": 'ln -sf /bin/true "$HOME/imitations/ccache"' });
  lab.writeProject({
    tasks: { test: { run: "echo >> ~/runs; frob" }, cc: { run: "echo >> ~/runs", require: ["ccache"] } },
  });
  const runs = () => Deno.readTextFileSync(join(alpha.home, "runs")).length;
  const session = async (task, answers) => {
    await using tty = await openTerminal(lab, [...lab.command, "project", task]);
    for (const [question, answer] of answers) {
      await tty.waitFor(question);
      await tty.type(`${answer}\n`);
    }
    const code = await tty.exitCode();
    return { code, screen: await tty.screen() };
  };
  const piped = await lab.astu("project", "test");
  assert.match(piped.stderr, /export PATH=[^]*run it again: astu project test/);
  assert.deepEqual([(await session("test", [[/Which\? \[p\/L\]/, ""]])).code, runs()], [127, 2]);
  const mended = await session("test", [[/Which/, "p"], [/again.*\[y\/N\]/, "y"], [/y\/N[^]*> test on/, "hello"]]);
  assert.deepEqual([mended.code, runs()], [0, 4]);
  assert.match(mended.screen, /frob got hello/);

  assert.equal((await lab.json("project", "doctor")).data.summary.fixable, 1);
  const declined = await session("cc", [[/Which\? \[i\/L\]/, "i"], [/install.*ccache[^]*Run these/, "y"], [
    /again.*N\]/,
    "",
  ]]);
  assert.deepEqual([declined.code, runs()], [3, 4]);
  assert.match(declined.screen, /Installed ccache on alpha/);
});

Deno.test("a set-up command is added in any layout, and never to another host", async () => {
  await using box = await sandbox();
  const edit = async (text) => {
    const path = box.write("config.yaml", text);
    await addSetUp(path, ["a", "setup"], "new");
    return Deno.readTextFileSync(path);
  };
  assert.equal(
    await edit("A:\r\n  setup:\r\n  - x # c\r\nb: 1\r\n"),
    "A:\r\n  setup:\r\n  - x # c\r\n  - new\r\nb: 1\r\n",
  );
  assert.equal(await edit("a:\n  setup: [x] # c\n"), "a:\n  setup: [x, new] # c\n");
  assert.equal(await edit("a:\n  dir: x\nb: 1\n"), "a:\n  dir: x\n  setup: [new]\nb: 1\n");
  assert.equal(await edit("b: 1"), "b: 1\na: {setup: [new]}\n");
  await assert.rejects(edit("a: &a {setup: [x]}\nb: *a\n"), /without changing the rest/);
  await assert.rejects(edit("b: &b {setup: [x]}\na: {<<: *b}\n"), /without changing the rest/);
});

Deno.test("a host is tried before it is saved, and a run takes --cwd and --timeout", async () => {
  await using lab = await startProject(1);
  const add = (...args) => lab.astu("project", "host", "add", ...args);
  const refused = await add("mini", "dead");
  assert.notEqual(refused.code, 0);
  assert.match(refused.stderr, /cannot log in to dead[^]*--skip-probe/);
  const added = await add("mini", "dead", "alpha");
  assert.equal(added.code, 0, added.stderr);
  assert.match(added.stderr, /warning: cannot log in to dead/);
  const init = (...args) => lab.json("project", "init", "--force", "--host", "alpha", ...args);
  assert.deepEqual([(await init("--host", "dead")).success, existsSync(join(lab.dir, ".astu.yaml"))], [false, false]);
  assert.equal((await init()).success, true);

  lab.write(".astu.yaml", "hosts: [alpha]\nlock: {dir: ~/locks}\n");
  lab.write("web ui/x", "");
  const inside = await lab.astu("project", "run", "--cwd", "web ui", "--timeout", "10m", "pwd");
  assert.equal(inside.stdout, `${lab.hosts[0].dir}/web ui\n`);
  assert.equal((await lab.astu("project", "run", "--cwd", "a/../..", "pwd")).code, 2);
  const late = await lab.astu("project", "exec", "--timeout", "200ms", "sleep 60");
  assert.equal(late.code, 3);
  assert.match(late.stderr, /200 ?ms/);
});

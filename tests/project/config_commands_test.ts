import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { addProjectHost, removeProjectHosts } from "../../src/project/config/edit_hosts.ts";
import { sandbox } from "../support/astu.ts";
import { openTerminal } from "../support/terminal.ts";

const host = (name) => ({ name, ssh: ["me@a"], dir: "~/p", tags: [], require: [], setupCommands: [] });

Deno.test("init writes a file from flags, and replaces none unasked", async () => {
  await using box = await sandbox();
  const path = join(box.dir, ".astu.yaml");
  for (const flags of [[], ["--host", "a", "--dir", "~/"], ["--host", "a", "--task", "run=x"]]) {
    const refused = await box.json("project", "init", "--skip-probe", ...flags);
    assert.deepEqual([refused.error.code, existsSync(path)], ["USAGE", false]);
  }
  const run = `echo "a: #b" '$X'\nls`;
  const made = await box.json("project", "init", "--skip-probe", "--host", "@ci", "--task", `Test=${run}`);
  assert.deepEqual(made.data.hosts, [{ name: "@ci", dir: "~/.astu/projects/work" }]);
  assert.partialDeepStrictEqual((await box.json("project", "tasks")).data.tasks, [{ task: "test", run }]);
  const before = Deno.readTextFileSync(path);
  assert.equal((await box.json("project", "init", "--skip-probe", "--host", "b")).error.code, "CONFIRM_REQUIRED");
  assert.equal(Deno.readTextFileSync(path), before);
  assert.equal((await box.astu("project", "init", "--skip-probe", "--host", "b", "--force")).code, 0);
  assert.deepEqual(parse(Deno.readTextFileSync(path)), { version: 1, hosts: ["b"] });
});

Deno.test("init asks at a terminal, and again after a bad answer", async () => {
  await using box = await sandbox();
  box.write(".rr.yaml", "# mine\n");
  await using tty = await openTerminal(box, [...box.command, "project", "init", "--skip-probe"]);
  const answers = [
    [/\.rr\.yaml.*\[y\/N\]/s, "y"],
    [/Hosts.*:/, "me@one.test, @ci"],
    [/Folder/, "~/"],
    [/home folder itself.*Folder/s, "/srv/${PROJECT}"],
    [/Command for/, "make check"],
  ];
  for (const [question, answer] of answers) {
    await tty.waitFor(question);
    await tty.type(answer);
    await tty.press("Enter");
  }
  assert.equal(await tty.exitCode(), 0);
  assert.deepEqual(parse(Deno.readTextFileSync(join(box.dir, ".astu.yaml"))), {
    version: 1,
    hosts: ["me@one.test", "@ci"],
    defaults: { dir: "/srv/${PROJECT}" },
    tasks: { test: { run: "make check" } },
  });
  assert.equal(Deno.readTextFileSync(join(box.dir, ".rr.yaml")), "# mine\n");
});

Deno.test("Ctrl-D leaves init's questions, and writes nothing", async () => {
  await using box = await sandbox();
  await using tty = await openTerminal(box, [...box.command, "project", "init", "--skip-probe"]);
  await tty.waitFor(/Hosts.*:/);
  await tty.type("me@one.test");
  await tty.press("Enter");
  await tty.waitFor(/Folder/);
  await tty.press("C-d");
  assert.equal(await tty.exitCode(), 2);
  assert.deepEqual([...Deno.readDirSync(box.dir)], []);
});

Deno.test("hosts are added, listed and removed, even while the project names a missing one", async () => {
  await using box = await sandbox();
  box.write(".rr.yaml", "hosts: [mini]\n");
  const host = (...args) => box.json("project", "host", ...args, "--skip-probe");
  assert.equal((await host("add", "mini", "a", "--dir", "${HOME}")).error.code, "USAGE");
  assert.equal((await host("add", "Mini", "me@a", "b", "--tag", "fast")).success, true);
  assert.match((await host("add", "mini", "c")).error.message, /already has/);
  assert.deepEqual((await host("list")).data.hosts, [
    { order: 1, name: "mini", ssh: ["me@a", "b"], dir: "~/.astu/projects/work", tags: ["fast"] },
  ]);
  assert.equal((await host("remove", "mini", "nope")).error.code, "HOST_NOT_FOUND");
  const removed = await box.astu("project", "host", "remove", "MINI");
  assert.equal(removed.code, 0);
  assert.match(removed.stderr, /\.rr\.yaml, line 1: hosts names "mini"/);
  assert.deepEqual((await host("list")).data.hosts, []);
});

Deno.test("adding a host and removing it again leaves every byte and the mode", async () => {
  await using box = await sandbox();
  const block = "# top\nHosts:\n    a:  # first\n        ssh: [a]\n        dir: |-\n            x\n        # of a\n\n" +
    "# next\nlogs: {keep_runs: 1}\n";
  const layouts = [block, block.replaceAll("\n", "\r\n"), "hosts: {a: {ssh: a, dir: x}} # c\n", "hosts:\n# none\n"];
  for (const text of [...layouts, JSON.stringify({ hosts: { a: { ssh: ["a"], dir: "x" } } }, null, 2)]) {
    const path = box.write("config.yaml", text);
    Deno.chmodSync(path, 0o600);
    await addProjectHost(path, host("no"));
    const { Hosts, hosts = Hosts } = parse(Deno.readTextFileSync(path));
    assert.deepEqual(hosts.no, { ssh: ["me@a"], dir: "~/p" });
    await removeProjectHosts(path, ["no"]);
    assert.deepEqual([Deno.readTextFileSync(path), Deno.statSync(path).mode & 0o777], [text, 0o600]);
  }
  for (const text of ["# only\n", "hosts: {}\n", "version: 1", "version: 1\n---\n", "hosts:\n  a:\n    ssh: a"]) {
    const path = box.write("config.yaml", text);
    await addProjectHost(path, host("b"));
    assert.deepEqual(await removeProjectHosts(path, ["b"]), ["b"]);
  }
});

Deno.test("an edit that would change another host is refused, and edits at once all land", async () => {
  await using box = await sandbox();
  const text = "hosts:\n  a: &a {ssh: a, dir: x}\n  b: *a\n";
  const path = box.write("config.yaml", text);
  await assert.rejects(removeProjectHosts(path, ["a"]), /without changing the rest/);
  assert.equal(Deno.readTextFileSync(path), text);
  await Promise.all(["c", "d", "e"].map((name) => addProjectHost(path, host(name))));
  assert.deepEqual(Object.keys(parse(Deno.readTextFileSync(path)).hosts).sort(), ["a", "b", "c", "d", "e"]);
});

Deno.test("flags with commas are lists, and an alias that cannot work is not added", async () => {
  await using box = await sandbox();
  const add = (...args) => box.json("project", "host", "add", "--skip-probe", ...args);
  for (const alias of ["web[1-3]", "a:22:33", "a+b", ","]) {
    assert.equal((await add("bad", alias)).success, false, alias);
  }
  await add("mini", "a,b", "--tag", "x,y", "--require", "go,make");
  const { hosts } = parse(Deno.readTextFileSync(join(box.home, ".rr/config.yaml")));
  assert.deepEqual(Object.keys(hosts), ["mini"]);
  assert.partialDeepStrictEqual(hosts.mini, { ssh: ["a", "b"], tags: ["x", "y"], require: ["go", "make"] });

  box.write(".rr.yaml", "");
  box.write("sub/x", "");
  const made = await box.astuWith(
    { cwd: "sub" },
    "project",
    "init",
    "--skip-probe",
    "--host",
    "mini",
    "--require",
    "go,make",
  );
  assert.match(made.stderr, /project of its own, where .*\.rr\.yaml is no longer read/);
  assert.deepEqual(parse(Deno.readTextFileSync(join(box.dir, "sub/.astu.yaml"))).require, ["go", "make"]);
});

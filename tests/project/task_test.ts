import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { takesArguments } from "../../src/project/command_text.ts";
import { openTerminal } from "../support/terminal.ts";
import { type ProjectLab, startProject } from "./fixture.ts";

const statuses = async (lab: ProjectLab) => (await lab.tasks()).map(({ param, status }) => `${param} ${status}`);

/** Ends only once `count` commands have got to it, so they must be running at the same time. */
const meet = (lab: ProjectLab, count: number) =>
  `mktemp ${lab.root}/met.XXXXXX >/dev/null; for n in $(seq 600); do ` +
  `[ $(ls ${lab.root}/met.* | wc -l) -ge ${count} ] && exit; sleep 0.05; done; exit 99`;

Deno.test("a task gets its set-up and variables in order, and its arguments as text", async () => {
  await using lab = await startProject(1);
  lab.writeGlobal({ alpha: { env: { A: "host", B: "host", C: "host" }, setup_commands: ["S=host # note"] } });
  lab.writeProject({
    defaults: { env: { B: "project", C: "project" }, setup: ["S=$S,project"] },
    tasks: {
      show: { run: `printf '%s\\n' "$A $B $C $S $D"\n`, env: { C: "task", D: '$LAB_HOST "`id`"' } },
      group: { parallel: ["show"], forward_args: true, output: "verbose" },
    },
  });
  const words = ["a b", "$(touch x); *", "--host", "it's"];
  const run = await lab.astu("project", "show", "--", ...words);
  assert.equal(run.stdout, ['host project task host,project alpha "`id`"', ...words, ""].join("\n"));
  const group = await lab.astu("project", "group", "--", ...words);
  assert.equal(group.stdout, run.stdout);
  assert.match((await lab.astu("project", "shwo")).stderr, /neither a task nor a command[^]*Did you mean show\?/);
  assert.match((await lab.astu("project", "show", "-k", "x")).stderr, /-k is not a flag[^]*after --/);
});

Deno.test("steps stop at a failure, or go on and still fail", async () => {
  await using lab = await startProject(1);
  const steps = [{ run: "echo 1; exit 5", on_fail: "continue" }, { run: "echo 2" }];
  lab.writeProject({ tasks: { on: { steps }, off: { steps: [...steps, { run: "exit 6" }, { run: "echo 4" }] } } });
  assert.partialDeepStrictEqual(await lab.astu("project", "on"), { code: 5, stdout: "1\n2\n" });
  assert.partialDeepStrictEqual(await lab.astu("project", "off"), { code: 6, stdout: "1\n2\n" });
  assert.match((await lab.astu("project", "on", "x")).stderr, /on has steps, which take no arguments/);
});

Deno.test("dependencies run once each, in order, on the one host that all allow", async () => {
  await using lab = await startProject(2);
  const tasks = {
    base: { run: "echo base" },
    left: { run: meet(lab, 2), depends: ["base"] },
    right: { run: meet(lab, 2), depends: ["base"], hosts: ["beta"] },
    ship: { run: "echo ship | tee made", depends: [{ parallel: ["left", "right"] }], pull: ["made"] },
  };
  lab.writeProject({ tasks });
  assert.partialDeepStrictEqual(await lab.astu("project", "ship"), { code: 0, stdout: "base\nship\n" });
  const stored = (await lab.tasks()).map(({ param, target }) => `${param} ${target}`);
  assert.deepEqual(stored, ["base", "left", "right", "ship"].map((name) => `${name} ssh://beta`));
  assert.ok(existsSync(join(lab.dir, "made")) && !existsSync(lab.hosts[1].lock));
  await lab.astu("project", "ship", "--from", "right");
  assert.deepEqual(await statuses(lab), ["left complete", "right complete", "ship complete"]);
  assert.equal((await lab.astu("project", "ship", "--skip-deps")).stdout, "ship\n");
  assert.match((await lab.astu("project", "ship", "--host", "alpha")).stderr, /ship may run only on beta/);
});

Deno.test("a list of dependencies stops at its first failure", async () => {
  await using lab = await startProject(1);
  lab.writeProject({
    tasks: { bad: { run: "exit 9" }, ok: { run: "true" }, ship: { run: "true", depends: ["bad", "ok"] } },
  });
  assert.equal((await lab.astu("project", "ship")).code, 9);
  assert.deepEqual(await statuses(lab), ["bad failed", "ok canceled", "ship canceled"]);
  assert.ok(!existsSync(lab.hosts[0].lock));
});

Deno.test("a group spreads over the hosts, sets each up once, and keeps every subtask's output", async () => {
  await using lab = await startProject();
  lab.writeGlobal({}, { logs: { keep_runs: 1 } });
  const tasks = {
    part: { run: `echo $LAB_HOST; ${meet(lab, 3)}` },
    bad: { run: "echo it broke >&2; exit 4" },
    inner: { parallel: ["part", "part"] },
    all: { parallel: ["inner", "part", "bad", "part"], setup: "echo once >>~/setups" },
  };
  lab.writeProject({ tasks });
  await using tty = await openTerminal(lab, [...lab.command, "project", "all"]);
  assert.equal(await tty.exitCode(), 4);
  assert.match(await tty.screen(), /failed bad on \w+ in .*: exit code 4\n {2}it broke\n[^]*4 complete, 1 failed/);
  const parts = (await lab.tasks()).filter(({ param }) => param === "part");
  for (const { target, stdout } of parts) assert.equal(`${target}\n`, `ssh://${stdout}`);
  assert.equal(new Set(parts.map(({ target }) => target)).size, 3);
  for (const { home, lock } of lab.hosts) {
    assert.deepEqual([Deno.readTextFileSync(join(home, "setups")), existsSync(lock)], ["once\n", false]);
  }

  const exported = await lab.astu("export");
  const elsewhere = { stdin: exported.stdout, env: { ASTU_DATA_DIR: join(lab.root, "other") } };
  assert.equal((await lab.astuWith(elsewhere, "import", "-")).code, 0);

  const logs = join(lab.home, ".rr/logs");
  const [first] = readdirSync(logs);
  assert.equal(Deno.readTextFileSync(join(logs, first, "4-bad.log")), "it broke\n");
  await lab.astu("project", "all", "--no-logs");
  assert.deepEqual(readdirSync(logs), [first]);
  lab.write(join(logs, "mine/notes"), "");
  const streamed = await lab.astu("project", "all", "--stream", "--max-parallel", "1");
  assert.equal(streamed.stdout, "part [alpha]: alpha\n".repeat(4));
  assert.deepEqual(readdirSync(logs).map((name) => name === first || name.slice(0, 4)).sort(), ["all-", "mine"]);
});

Deno.test("a group goes on without a host that is down or whose setup fails", async () => {
  await using lab = await startProject();
  await lab.hosts[0].stop();
  const all = { parallel: ["one", "one", "one", "one"], setup: `(${meet(lab, 2)}); [ $LAB_HOST = gamma ]` };
  lab.writeProject({ tasks: { one: { run: "echo $LAB_HOST" }, all } });
  assert.equal((await lab.astu("project", "all")).code, 3);
  const said = (await lab.tasks()).map(({ stdout, error }) => error ?? stdout);
  assert.deepEqual(said.sort(), ["gamma\n", "gamma\n", "gamma\n", "the group's setup failed (exit code 1)"]);
});

Deno.test("fail_fast and a timeout kill a group's running subtasks, and free the hosts", async () => {
  await using lab = await startProject(2);
  const tasks = {
    slow: { run: `(${meet(lab, 2)}); sleep 300` },
    bad: { run: `(${meet(lab, 2)}); exit 8` },
    fast: { parallel: ["slow", "bad", "bad"], fail_fast: true },
    timed: { parallel: ["slow"], timeout: "300ms" },
  };
  lab.writeProject({ tasks });
  assert.equal((await lab.astu("project", "fast")).code, 8);
  assert.deepEqual(await statuses(lab), ["slow failed", "bad failed", "bad canceled"]);
  assert.equal((await lab.json("project", "timed")).error?.code, "TIMEOUT");
  assert.ok(lab.hosts.every(({ lock }) => !existsSync(lock)));
});

Deno.test("a target expression in .astu.yaml is several hosts", async () => {
  await using lab = await startProject(2);
  Deno.removeSync(join(lab.dir, ".rr.yaml"));
  const tasks = { one: { run: meet(lab, 2) }, all: { parallel: ["one", "one"] } };
  lab.write(".astu.yaml", JSON.stringify({ hosts: ["ssh://alpha,ssh://beta"], lock: { dir: "~/locks" }, tasks }));
  const run = await lab.astu("project", "all");
  assert.equal(run.code, 0, run.stderr);
  assert.deepEqual((await lab.tasks()).map(({ target }) => target).sort(), ["ssh://alpha", "ssh://beta"]);
});

Deno.test("one Ctrl-C at a terminal kills every subtask of a group, and frees every host", async () => {
  await using lab = await startProject(2);
  lab.writeProject({ tasks: { slow: { run: "echo up; sleep 300" }, all: { parallel: ["slow", "slow", "slow"] } } });
  await using tty = await openTerminal(lab, [...lab.command, "project", "all", "--stream"]);
  await tty.waitFor(/: up[^]*: up/);
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
  assert.match(await tty.screen(), /^2 failed, 1 canceled$/m);
  const errors = (await lab.tasks()).map(({ status, error }) => error ?? status);
  assert.deepEqual(errors, ["killed by an interrupt", "killed by an interrupt", "canceled"]);
  assert.ok(lab.hosts.every(({ lock }) => !existsSync(lock)));
});

Deno.test("arguments are refused where the end of a task's command would make code of them, or drop them", async () => {
  const open = [
    "a # note",
    "a;",
    "a &\n",
    "a &&",
    "a |",
    "a\n# it's the end\n",
    "cat <<EOF\nb\nEOF\n",
    "a <<-'E'\n\tE",
  ];
  const closed = [
    "a",
    "# it's\na 'b'",
    "a '#' \"; #\"",
    "a b#c $# ${#d}",
    "find -exec a \\;",
    "a <<E\nb\nE\nc",
    "a 2>&1",
  ];
  assert.deepEqual(open.filter(takesArguments), []);
  assert.deepEqual(closed.filter(takesArguments), closed);

  await using lab = await startProject(1);
  lab.writeProject({ tasks: { noted: { run: "echo hi # note" }, all: { parallel: ["noted"], forward_args: true } } });
  for (const name of ["noted", "all"]) {
    const run = await lab.astu("project", name, "x\necho code #");
    assert.deepEqual([run.code, run.stdout], [2, ""]);
    assert.match(run.stderr, /line \d+: arguments cannot follow the end of noted's 'run'/);
  }
  assert.equal((await lab.astu("project", "noted")).stdout, "hi\n");
});

Deno.test("subtasks that wait for their own host hold up no other host, and keep none locked", async () => {
  await using lab = await startProject(2);
  const [alpha] = lab.hosts;
  const alphaIsDone = `[ -e ${alpha.home}/ran ] && [ ! -e ${alpha.lock} ]`;
  const tasks = {
    a: { run: "touch ~/ran", hosts: ["alpha"] },
    b: { run: `for n in $(seq 400); do ${alphaIsDone} && exit; sleep 0.05; done; exit 99`, hosts: ["beta"] },
    all: { parallel: ["b", "b", "a"] },
  };
  lab.writeProject({ tasks });
  await lab.astu("project", "all");
  assert.deepEqual(await statuses(lab), ["b complete", "b complete", "a complete"]);
});

Deno.test("a subtask has its dependencies, once on its host, and its pull", async () => {
  await using lab = await startProject(1);
  const tasks = {
    build: { run: "echo build >>log" },
    bad: { run: "exit 7" },
    unit: { run: "cp log result", depends: ["build"], pull: ["result"] },
    lint: { run: "echo lint >result", depends: ["build"], pull: ["result", "log"] },
    ship: { run: "touch ~/shipped", depends: ["bad", "unit"] },
    all: { parallel: ["ship", "unit", "lint", "build"] },
  };
  lab.writeProject({ tasks });
  assert.equal((await lab.astu("project", "all")).code, 7);
  assert.ok(!existsSync(join(lab.hosts[0].home, "shipped")));
  const pulled = ["log", "unit/result", "lint/result"].map((path) => Deno.readTextFileSync(join(lab.dir, path)));
  assert.deepEqual(pulled, ["build\n", "build\n", "lint\n"]);
});

Deno.test("a group's pull keeps each host's files apart, and need match on only one", async () => {
  await using lab = await startProject(2);
  const part = { run: `echo $LAB_HOST | tee result $LAB_HOST.txt; ${meet(lab, 2)}` };
  lab.writeProject({ tasks: { part, all: { parallel: ["part", "part"], pull: ["result", "beta.txt"] } } });
  assert.equal((await lab.astu("project", "all", "--pull-dest=out")).code, 0);
  const read = (path: string) => Deno.readTextFileSync(join(lab.dir, "out", path));
  assert.deepEqual(["alpha/result", "beta/result", "beta/beta.txt"].map(read), ["alpha\n", "beta\n", "beta\n"]);
});

Deno.test("a group keeps its settings as a dependency, and inside another group", async () => {
  await using lab = await startProject(1);
  const tasks = {
    base: { run: "touch base" },
    one: { run: "echo noise; test -e base && mkdir busy && sleep 0.1 && rmdir busy", depends: ["base"] },
    bad: { run: "exit 8" },
    slow: { run: "sleep 300" },
    narrow: { parallel: ["one", "one", "bad", "one"], max_parallel: 1, fail_fast: true, output: "quiet" },
    timed: { parallel: ["slow"], timeout: "300ms" },
    ci: { depends: ["narrow", "slow"] },
    late: { depends: ["timed"] },
    outer: { parallel: ["late", "timed", "base"] },
  };
  lab.writeProject({ tasks });
  assert.partialDeepStrictEqual(await lab.astu("project", "ci"), { code: 8, stdout: "" });
  const expected = ["base complete", "one complete", "one complete", "bad failed", "one canceled", "slow canceled"];
  assert.deepEqual(await statuses(lab), expected);
  assert.equal((await lab.json("project", "outer")).error?.code, "TIMEOUT");
  assert.deepEqual(await statuses(lab), ["slow failed", "slow failed", "base complete"]);
});

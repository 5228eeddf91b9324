import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { AstuError } from "../../src/base/error.ts";
import { COMMANDS } from "../../src/cli/command_table.ts";
import { ConfigFile } from "../../src/project/config/config_file.ts";
import { parseGoDuration } from "../../src/project/config/go_duration.ts";
import { findTask, loadProject, readProject } from "../../src/project/config/load.ts";
import { RESERVED_BY_ASTU, RESERVED_BY_RR } from "../../src/project/config/task_names.ts";
import { Variables } from "../../src/project/config/variables.ts";
import { sandbox } from "../support/astu.ts";

const GLOBAL = `hosts:
  zed: {ssh: zed.test, dir: ~/z}
  Mini:
    ssh: [ops@mini.test, mini-vpn]
    dir: \${HOME}/rr/\${USER}
`;

async function read(project, global = GLOBAL, name = ".rr.yaml") {
  return await readProject(
    project === undefined ? undefined : await ConfigFile.parse(project, name),
    await ConfigFile.parse(global, "global"),
    new Variables("/dev", { USER: "ann", HOME: "/var/ann" }),
  );
}

async function faults(...files) {
  const error = await read(...files).then(() => assert.fail(`accepted: ${files}`), (error) => error);
  assert.equal(error.code, "CONFIG_INVALID", error.stack);
  return error.suggestion.split("\n");
}

const names = ({ hosts }) => hosts.map(({ name }) => name);

Deno.test("with no keys, a project has rr's defaults", async () => {
  const project = await read("");
  assert.partialDeepStrictEqual(project, {
    localFallback: false,
    probeTimeoutMs: 2000,
    lock: { enabled: true, timeoutMs: 300_000, waitTimeoutMs: 60_000, staleMs: 90_000, dir: "/tmp/rr-locks" },
    output: { color: "auto", format: "auto", verbosity: "normal", timing: true },
    monitor: { intervalMs: 2000, timeoutMs: 8000, thresholds: { gpu: { warning: 70, critical: 90 } } },
    logs: { dir: "/var/ann/.rr/logs", keepRuns: 10, keepDays: 0, maxSizeMb: 0 },
    sync: { respectGitignore: true, preserve: [".venv/", "node_modules/", "data/", ".cache/"] },
  });
  assert.deepEqual([project.sync.exclude.length, project.sync.invalidations.length], [14, 6]);
  assert.equal((await read(undefined)).lock.staleMs, 180_000);
});

Deno.test("every key is read, in any letter case, with scalars coerced", async () => {
  const project = await read(
    `Version: "1"
require: go, make
DEFAULTS: {setup: "echo a,b", env: {Path_X: 010, path_x: , ON: true}}
sync: {respect_gitignore: 0, exclude: [], preserve: 7, flags: "--chmod=D755,F644", invalidations: {lockfile: a, dirs: b}}
lock: {timeout: 1h30m, wait_timeout: 1500000000, stale: 0, dir: ""}
lock.enabled: "F"
output: {color: Never, format: go, verbosity: quiet, timing: no}
monitor: {interval: .5s, timeout: 3s, exclude: MINI, thresholds: {ram: {warning: "10", critical: 20.0}}}
tasks:
  A: {run: 1, description: d, hosts: mini, require: cc, pull: [x, {src: y, dest: z}], timeout: 2m, env: {K: v}}
  b: {steps: [{run: x}, {name: n, run: y, On_Fail: continue}], depends: [a, {parallel: [A, a]}]}
  c: {parallel: [a, b, a], setup: s, max_parallel: 2, forward_args: true, fail_fast: 1, output: stream}
`,
    `hosts: {mini: {SSH: "a,b", dir: x, tags: 1, setup_commands: "a,b", require: cc, env: {aB: 1}, shell: zsh -l -c}}
defaults: {probe_timeout: 300ms, local_fallback: true}
logs: {dir: ~/l, keep_runs: 0, keep_days: 3, max_size_mb: 4}`,
  );
  assert.deepEqual(project.warnings, []);
  assert.deepEqual(project.defaults, { setup: ["echo a,b"], env: { Path_X: "010", path_x: "", ON: "true" } });
  assert.deepEqual(project.sync, {
    respectGitignore: false,
    exclude: [],
    preserve: ["7"],
    flags: ["--chmod=D755,F644"],
    invalidations: [{ lockfile: "a", dirs: ["b"] }],
  });
  assert.partialDeepStrictEqual(project, {
    require: ["go", "make"],
    probeTimeoutMs: 300,
    localFallback: true,
    lock: { enabled: false, timeoutMs: 5_400_000, waitTimeoutMs: 1500, staleMs: 0, dir: "/tmp" },
    output: { color: "never", format: "go", verbosity: "quiet", timing: false },
    monitor: {
      intervalMs: 500,
      timeoutMs: 3000,
      exclude: ["mini"],
      thresholds: { ram: { warning: 10, critical: 20 } },
    },
    logs: { dir: "/var/ann/l", keepRuns: 0, keepDays: 3, maxSizeMb: 4 },
    hosts: [{ ssh: ["a", "b"], tags: ["1"], setupCommands: ["a,b"], require: ["cc"], env: { aB: "1" } }],
  });
  assert.equal(project.hosts[0].shell, "zsh -l -c");
  assert.partialDeepStrictEqual([...project.tasks.values()], [
    { name: "a", run: "1", hosts: ["mini"], pull: [{ src: "x" }, { src: "y", dest: "z" }], timeoutMs: 120_000 },
    { steps: [{ name: "step 1", onFail: "stop" }, { name: "n", onFail: "continue" }], depends: [["a"], ["a", "a"]] },
    { parallel: ["a", "b", "a"], setup: "s", maxParallel: 2, forwardArgs: true, failFast: true, output: "stream" },
  ]);
});

Deno.test("hosts follow rr's precedence, and that of its older files", async () => {
  assert.deepEqual(names(await read("")), ["mini", "zed"]);
  assert.deepEqual(names(await read("hosts: [zed, MINI]\nhost: mini")), ["zed", "mini"]);
  assert.deepEqual(names(await read("host: zed\nlocal_fallback: true")), ["zed"]);
  assert.equal((await read("local_fallback: true")).localOnly, true);
  assert.deepEqual(names(await read("local_fallback: true")), []);
  const fallingBack = `${GLOBAL}defaults: {local_fallback: true, host: zed}`;
  assert.deepEqual(names(await read("", fallingBack)), ["zed", "mini"]);
  assert.equal((await read("local_fallback: false", fallingBack)).localFallback, false);
  const old = await read("hosts: {a: {ssh: a, dir: a}, zed: {ssh: b, dir: b}}\ndefault: zed\nprobe_timeout: 5s");
  assert.deepEqual([old.hosts.map(({ dir }) => dir), old.probeTimeoutMs], [["b", "a"], 5000]);
});

Deno.test("only .astu.yaml takes targets, with a folder that can be set", async () => {
  const text = `hosts: [mini, "@build", "ops@web[1,3]"]\ndefaults: {dir: "/srv/\${USER}"}`;
  assert.deepEqual((await read(text, GLOBAL, ".astu.yaml")).hosts.map(({ kind, dir }) => [kind, dir]), [
    ["aliases", "~/rr/ann"],
    ["targets", "/srv/ann"],
    ["targets", "/srv/ann"],
  ]);
  assert.match((await faults(text))[0], /line 1: .*"@build".*\.astu\.yaml/);
  assert.deepEqual(names(await read("hosts: a,b!a", GLOBAL, ".astu.yaml")), ["a,b!a"]);
  assert.match((await read("host: mimi", GLOBAL, ".astu.yaml")).warnings[0], /taken as a target. Did you mean mini/);
  assert.match((await faults("hosts:\n  - @build", GLOBAL, ".astu.yaml"))[0], /line 2: .*@ must be in quotes/);
  assert.doesNotMatch((await faults("host: me:hunter2@web", GLOBAL, ".astu.yaml")).join(), /hunter2/);
});

Deno.test("every fault of both files is listed at once, with its line", async () => {
  const found = await faults(
    `version: 2
hosts: [mimi, mini, mini]
lock: {stale: 5 minutes}
sync: {invalidations: [{lockfile: a, dirs: [x/../..]}]}
monitor: {thresholds: {cpu: {warning: 95}}}
tasks:
  sync: {run: x}
  a: {depends: [b]}
  b: {parallel: [a, tset]}
  test: {run: x, steps: [{name: n}]}
  empty:
  A: {run: x}
  e: {run: x, env: {"A;B": 1}}
`,
    `hosts:\n  mini:\n    dir: ~/\${PROJET}\n    shell: bash`,
  );
  const expected = [
    /^global, line 2: hosts.mini.ssh is missing/,
    /^global, line 3: .*\$\{PROJET\}/,
    /^global, line 4: .*must end with a flag/,
    /^.rr.yaml, line 1: version is 2/,
    /line 2: .*"mimi".*Did you mean mini/,
    /line 2: .*"mini" twice/,
    /line 3: lock.stale must be a duration/,
    /line 4: .*not a folder inside/,
    /line 5: .*warning \(95\)/,
    /line 7: tasks.sync has a reserved name/,
    /line 9: .*cycle: a -> b -> a/,
    /line 9: .*"tset".*Did you mean test/,
    /line 10: .*cannot be used with run/,
    /line 10: .*run is missing/,
    /line 11: tasks.empty needs run/,
    /line 12: .*already given on line 8/,
    /line 13: .*not a variable's name/,
  ];
  assert.equal(found.length, expected.length, found.join("\n"));
  expected.forEach((pattern, index) => assert.match(found[index], pattern));
  assert.deepEqual((await faults("host: mini", "hosts: [")).filter((line) => !line.startsWith("global")), []);
});

Deno.test("what rr ignores is no fault, and a near miss is a warning", async () => {
  const { warnings, tasks } = await read(
    `x-shared: &s {run: "echo \${X}"}\nlock: {timout: 1s}\ntasks:\n  a: {<<: *s}\n---\n`,
  );
  assert.partialDeepStrictEqual(tasks.get("a"), { run: "echo ${X}", timeoutMs: undefined });
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /line 2: lock.timout .*Did you mean timeout/);
});

Deno.test("a timeout that is no duration is refused", async () => {
  for (const timeout of ["soon", "30", "-5s", "5 min", "[1s]"]) {
    assert.match((await faults(`tasks: {a: {run: x, timeout: ${timeout}}}`))[0], /tasks.a.timeout must be/);
  }
});

Deno.test("a variable that would be nothing, a dot or a path is refused", async () => {
  const load = async (text, root, USER) =>
    await readProject(await ConfigFile.parse(text, ".astu.yaml"), undefined, new Variables(root, { USER }));
  for (const user of [".", "..", " ", "a/b", "../x", "~"]) {
    await assert.rejects(load("host: a\ndefaults.dir: /srv/a/${USER}", "/dev", user), { suggestion: /USER} stands/ });
  }
  await assert.rejects(load("host: a", "/", "ann"), { suggestion: /PROJECT} stands for ""/ });
});

Deno.test("what rr does not check is at most a warning, and never widens a task's hosts", async () => {
  const { warnings, tasks, hosts, monitor } = await read(
    "monitor: {thresholds: {cpu: {warning: 0, critical: 0}}}\ntasks: {a: {run: x, hosts: [theirs], output: loud}}",
    "hosts: {mini: {ssh: [a, b (vpn)], dir: x}}",
  );
  assert.deepEqual([warnings.length, tasks.get("a").hosts, hosts[0].ssh], [3, ["theirs"], ["a"]]);
  assert.deepEqual(monitor.thresholds.cpu, { warning: 70, critical: 90 });
  assert.match((await faults("", "hosts: {mini: {ssh: -v, dir: x}}"))[0], /not a host/);
});

Deno.test("a dir that is empty, the root or a home is refused in any spelling", async () => {
  const withDir = (dir) => `hosts: {a: {ssh: ops@a, dir: ${JSON.stringify(dir)}}}`;
  const refused = "/ // /. /tmp/.. ~ ~/ ~// ~/. ~/a/.. ~/.. ~/../.. ~/../ops . ./ .. a/.. ~bob ~bob/ $HOME $HOME/ " +
    "${HOME} ${HOME}/./ /home /home/ops/ /home/${USER} /Users/ann /root /var/ann";
  for (const dir of ["", " ", " ~ ", ...refused.split(" ")]) {
    assert.match((await faults("", withDir(dir)))[0], /^global, line 1: hosts.a.dir is /, dir);
    const project = `host: ops@a\ndefaults: {dir: ${JSON.stringify(dir)}}`;
    assert.match((await faults(project, "", ".astu.yaml"))[0], /line 2: defaults.dir is /, dir);
  }
  assert.match((await faults("defaults:\n  dir: ~", "", ".astu.yaml"))[0], /line 2: defaults.dir is empty/);
  for (const dir of ["~/a", "a", "/srv/a b", "~bob/a", "/home/ops/a", "~/..a", "/home/shared"]) {
    assert.equal((await read("", withDir(dir))).hosts[0].dir, dir);
  }
});

Deno.test("an rr task with the name of an astu command stays within reach", async () => {
  const text = "tasks: {pull: {run: x}}";
  const project = await read(text);
  assert.equal(findTask(project, "task:Pull").run, "x");
  assert.match(project.warnings[0], /astu project task:pull/);
  assert.match((await faults(text, GLOBAL, ".astu.yaml"))[0], /reserved/);
  const words = COMMANDS.filter(({ group }) => group === "Project").flatMap((
    c,
  ) => [c.name.split(" ")[1], ...c.aliases]);
  assert.ok(words.includes("init"));
  assert.deepEqual(words.filter((word) => !RESERVED_BY_RR.has(word) && !RESERVED_BY_ASTU.has(word)), []);
});

Deno.test("the nearest file is used, up to a git root and short of home", async () => {
  await using box = await sandbox();
  const load = (cwd, configPath?) => loadProject({ cwd: join(box.home, cwd), env: box.env, configPath });
  for (const path of [".rr.yaml", "a/.rr.yaml", "a/b/x", "a/repo/.git", "a/repo/c/x", "d/x"]) {
    box.write(join(box.home, path), "");
  }
  assert.equal((await load("a/b")).root, join(box.home, "a"));
  assert.equal((await load("a/repo/c")).file, undefined);
  assert.equal((await load("a/repo/c")).root, join(box.home, "a/repo"));
  assert.equal((await load("d")).file, undefined);
  assert.equal((await load("")).root, box.home);
  assert.equal((await load("d", "../a/b/x")).root, join(box.home, "a/b"));
  await assert.rejects(load("d", "nope"), { code: "CONFIG_NOT_FOUND" });
  box.write(join(box.home, "a/.astu.yaml"), "");
  const both = await load("a/b");
  assert.equal(both.file, join(box.home, "a/.astu.yaml"));
  assert.match(both.warnings[0], /\.rr\.yaml beside it is not/);
});

Deno.test("PROJECT and BRANCH come from git, wherever in the project astu starts", async () => {
  await using box = await sandbox();
  box.write("app/.astu.yaml", "host: a\ndefaults:\n  dir: ~/${PROJECT}/${BRANCH}");
  box.write("app/src/x", "");
  const dir = async () => (await loadProject({ cwd: join(box.dir, "app/src"), env: box.env })).hosts[0].dir;
  const git = async (...args) => assert.equal((await box.exec(["git", ...args])).code, 0);
  assert.equal(await dir(), "~/app/HEAD");
  await git("init", "-b", 'feat/a"b');
  assert.equal(await dir(), "~/work/feat-a-b");
  await git("remote", "add", "origin", "x");
  for (const url of ["git@git.test:tool.git", "https://git.test/org/tool.git/", "/srv/tool"]) {
    await git("remote", "set-url", "origin", url);
    assert.equal(await dir(), "~/tool/feat-a-b");
  }
  for (const url of [`${box.dir}/.`, "..", "../", "/srv/...git", "host:", "host:~"]) {
    await git("remote", "set-url", "origin", url);
    assert.equal(await dir(), "~/work/feat-a-b", url);
  }
});

Deno.test("a file reads the same however it was saved", async () => {
  await using box = await sandbox();
  const text = "tasks:\n  caf\u00e9:\n    run: |\n      a\n      b\n";
  const load = (bytes) => (box.write(".rr.yaml", bytes), loadProject({ cwd: box.dir, env: box.env }));
  const crlf = `\ufeff${text.replaceAll("\n", "\r\n")}`;
  for (const bytes of [crlf, Buffer.from(crlf, "utf16le"), text.replaceAll("\n", "\r"), text.normalize("NFD")]) {
    assert.equal((await load(bytes)).tasks.get("caf\u00e9").run, "a\nb\n");
  }
  await assert.rejects(load("lock:\n  dir: a\n\tstale: 0\n"), { suggestion: /line 3: this is indented with a tab/ });
  for (const latin of [text, "tasks: {a: {run: caf\u00e9}}"]) {
    await assert.rejects(load(Buffer.from(latin, "latin1")), { suggestion: /not UTF-8/ });
  }
});

Deno.test("durations are Go's", () => {
  const good = { "0": 0, "+1h2m3s": 3_723_000, "1.s": 1000, "-.5m": -30_000, "1500\u00b5s": 1.5 };
  for (const [text, milliseconds] of Object.entries(good)) assert.equal(parseGoDuration(text), milliseconds);
  for (const text of ["", "1", "s", "1d", "1 s", "1S", ".s", "1m-1s", "3000000h"]) {
    assert.equal(parseGoDuration(text), undefined, text);
  }
});

Deno.test("any tasks load if and only if they have no cycle, with their text intact", async () => {
  const run = fc.string({ unit: "grapheme", minLength: 1 }).filter((text) => text.trim() && !text.includes("\ufffd"));
  const task = fc.record({ run, depends: fc.array(fc.nat(4), { maxLength: 1 }), upper: fc.boolean() });
  await fc.assert(
    fc.asyncProperty(fc.array(task, { minLength: 5, maxLength: 5 }), fc.boolean(), async (tasks, json) => {
      const entries = tasks.map(({ run, depends, upper }, at) => [`t${at}`, {
        [upper ? "RUN" : "run"]: run,
        depends: depends.map((to) => `${upper ? "T" : "t"}${to}`),
      }]);
      const text = (json ? JSON.stringify : stringify)({ tasks: Object.fromEntries(entries) });
      const endless = (at, depth) => depth > 5 || tasks[at].depends.some((to) => endless(to, depth + 1));
      if (tasks.some((_, at) => endless(at, 0))) return assert.match((await faults(text))[0], /makes a cycle/);
      assert.deepEqual([...(await read(text)).tasks.values()].map(({ run }) => run), tasks.map(({ run }) => run));
    }),
    { seed: 10, numRuns: 300 },
  );
});

Deno.test("any shape of either file loads, or is refused with lines that it has", async () => {
  const key = fc.constantFrom(
    ...("hosts host tasks a run steps depends parallel pull src env ssh dir sync invalidations dirs lock stale " +
      "defaults monitor thresholds cpu logs lock.dir default __proto__").split(" "),
  );
  const scalar = fc.oneof(key, fc.string(), fc.integer(), fc.boolean(), fc.constantFrom(null, "1s", "@a", "${", "a,b"));
  const level = (inner) =>
    fc.oneof(scalar, fc.array(inner, { maxLength: 2 }), fc.dictionary(key, inner, { maxKeys: 4 }));
  const file = fc.dictionary(key, level(level(level(level(scalar)))), { maxKeys: 5 }).map((data) => stringify(data));
  let loaded = 0;
  await fc.assert(
    fc.asyncProperty(file, file, fc.constantFrom(".rr.yaml", ".astu.yaml"), async (project, global, name) => {
      await read(project, global, name).then(() => loaded++, (error) => {
        assert.ok(error instanceof AstuError, error.stack);
        for (const { file, line } of error.details.faults) {
          assert.ok(line >= 1 && line <= (file === "global" ? global : project).split("\n").length);
        }
      });
    }),
    { seed: 10, numRuns: 400 },
  );
  assert.ok(loaded > 20 && loaded < 380, `${loaded} loaded`);
});

Deno.test("a defined host is that host in a list with commas too, or there is a warning", async () => {
  const hosts = async (text) =>
    (await read(text, GLOBAL, ".astu.yaml")).hosts.map(({ name, kind }) => `${name} ${kind}`);
  assert.deepEqual(await hosts(`hosts: ["mini,zed"]`), ["mini aliases", "zed aliases"]);
  assert.deepEqual(await hosts("hosts: mini, me@web[1,3]"), ["mini aliases", "me@web[1,3] targets"]);
  assert.match((await read("hosts: mini,a!b", GLOBAL, ".astu.yaml")).warnings[0], /mini is taken as a target/);
});

Deno.test("a negative limit is none, as in rr", async () => {
  const project = await read("tasks: {a: {run: x, max_parallel: -1}}", "logs: {keep_runs: -1}");
  assert.deepEqual([project.tasks.get("a")?.maxParallel, project.logs.keepRuns], [0, 0]);
});

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import * as fc from "fast-check";
import { gitignoreFilters, ignoredByGit } from "../../src/project/sync/gitignore.ts";
import { isSameOwner, ownerOf } from "../../src/project/sync/owner.ts";
import { nameTest } from "../../src/project/sync/pattern.ts";
import { enterScript, readPreparation } from "../../src/project/sync/prepare.ts";
import { pullFrom, syncTo } from "../../src/project/sync/sync.ts";
import { trackedButIgnored } from "../../src/project/sync/tracked.ts";
import { NEVER } from "../ssh/driving.ts";
import { sandbox } from "../support/astu.ts";
import { age, altered, startHost } from "./sessions.ts";

const DIR = "~/my code/é $(touch ran) '*";
const PLAIN = { respectGitignore: true, exclude: [], preserve: [], flags: [], invalidations: [] };
const ODD_NAMES = ["#hash", "$(touch ran)", "-rf", "a b/café.txt", "back\\slash", "it's;`id`", "new\nline", "x[1]*"];

const remoteOf = (host) => join(host.remoteHome, DIR.slice(2));

function files(folder) {
  return readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory())
    .filter(({ parentPath }) => !parentPath.endsWith("/.astu-project")).map((entry) =>
      relative(folder, join(entry.parentPath, entry.name))
    )
    .sort();
}

function plant(box, folder, names) {
  for (const name of names) box.write(join(folder, name), name);
}

function sync(host, session, settings = {}, request = {}, signal = NEVER) {
  return syncTo(session, {
    root: host.dir,
    dir: DIR,
    settings: { ...PLAIN, ...settings },
    owner: { checkout: "a" },
    adopt: true,
    ...request,
  }, signal);
}

for (const transport of [undefined, "openssh"]) {
  Deno.test(`odd names and a large file go there and back, over ${transport ?? "astu's own SSH"}`, async () => {
    await using host = await startHost();
    const session = altered(await host.connect(transport), (command) => `echo a noisy profile; ${command}`);
    const large = randomBytes(12 << 20);
    plant(host, ".", ODD_NAMES);
    host.write("large", large);
    await sync(host, session);
    assert.deepEqual(files(remoteOf(host)), files(host.dir));
    assert.deepEqual((await sync(host, session)).changes, []);
    const items = [{ src: "*", dest: "all: of it" }, ...ODD_NAMES.map((src) => ({ src, dest: "each" }))];
    const pulled = await pullFrom(session, { dir: DIR, items, cwd: host.home }, NEVER);
    assert.deepEqual([pulled.unmatched, pulled.warnings], [[], []]);
    assert.deepEqual(files(join(host.home, "all: of it")), files(host.dir));
    assert.deepEqual(files(join(host.home, "each")), ODD_NAMES.map((name) => name.split("/").at(-1)).sort());
    assert.ok(large.equals(Deno.readFileSync(join(host.home, "all: of it/large"))));
    assert.deepEqual(files(host.remoteHome).filter((name) => /(^|\/)ran$/.test(name)), []);
  });
}

Deno.test("sync deletes what the project lacks, but not what is excluded, ignored or preserved", async () => {
  await using host = await startHost();
  const session = await host.connect();
  plant(host, ".", ["main.c", "run.log", "data/seed", "target/local", "big.iso"]);
  host.write(".gitignore", "\ufefftarget/\r\n");
  const kept = ["data/made", "gone/deep/data/made", "old.log", "target/built"];
  plant(host, remoteOf(host), [...kept, "gone/deep/file", "stray"]);
  const settings = { exclude: ["*.log"], preserve: ["data/"], flags: ["--exclude", "*.iso"] };
  const before = files(remoteOf(host));
  const planned = await sync(host, session, settings, { dryRun: true });
  assert.deepEqual(files(remoteOf(host)), before);
  const { changes } = await sync(host, session, settings);
  assert.deepEqual(files(remoteOf(host)), [...kept, ".gitignore", "data/seed", "main.c"].sort());
  // rsync's dry run also lists a folder that a preserved path will keep.
  assert.deepEqual(planned.changes.filter(({ path }) => path !== "gone/deep/"), changes);
  assert.deepEqual(changes.find(({ path }) => path === "main.c"), { kind: "copied", path: "main.c", bytes: 6 });
  assert.equal(changes.find(({ path }) => path === "stray").kind, "deleted");
  await sync(host, session, { ...settings, respectGitignore: false });
  assert.ok(existsSync(join(remoteOf(host), "target/local")));
});

Deno.test("a folder that is not the project's loses nothing until it is adopted", async () => {
  await using host = await startHost();
  const session = await host.connect();
  plant(host, ".", ["main.c", "notes/a", "yarn.lock"]);
  const settings = { preserve: ["modules/"], invalidations: [{ lockfile: "yarn.lock", dirs: ["modules/"] }] };
  const at = (dir, more = {}) => sync(host, session, settings, { dir: `~/${dir}`, adopt: false, ...more });
  for (const [dir, name] of [["stray", "thesis.tex"], ["outdated", "modules/x"], ["retyped", "notes"]]) {
    const folder = join(host.remoteHome, dir);
    plant(host, folder, [name]);
    const [top] = name.split("/");
    age(join(folder, top), 100);
    for (const dryRun of [true, false]) {
      await assert.rejects(at(dir, { dryRun }), { code: "CONFIRM_REQUIRED", message: new RegExp(`delete ${top}`) });
    }
    await at(dir, { adopt: true, dryRun: true });
    assert.deepEqual([readdirSync(folder), files(folder)], [[top], [name]]);
  }
  await assert.rejects(at("absent/../stray"), { code: "CONFIRM_REQUIRED" });
  // As a folder that was synced before there were markers is.
  plant(host, join(host.remoteHome, "same"), ["main.c"]);
  await at("same");
  await at("stray", { adopt: true });
  for (const dir of ["same", "stray"]) {
    plant(host, join(host.remoteHome, dir), ["built"]);
    await at(dir);
    assert.deepEqual(files(join(host.remoteHome, dir)), files(host.dir));
  }
  const other = { root: join(host.home, "other"), owner: { checkout: "b" } };
  plant(host, other.root, ["notes/a", "yarn.lock"]);
  host.write(join(other.root, "main.c"), "another");
  await assert.rejects(at("same", other), { message: /another project's.* main\.c$/ });
  await at("same/in [side]", other);
  await at("same");
  assert.deepEqual(files(join(host.remoteHome, "same/in [side]")), files(other.root));
});

Deno.test("clones are one project, and two folders of a repository, or of one name, are two", async () => {
  await using box = await sandbox();
  const owner = async (folder, url, inside = "") => {
    box.write(join(folder, inside, "file"), "");
    if (url) await box.exec(["sh", "-c", `cd ${folder} && git init -q && git config remote.origin.url ${url}`]);
    return ownerOf(join(box.dir, folder, inside), box.env);
  };
  const bare = await owner("a/app");
  assert.ok(!isSameOwner(bare, await owner("b/app")));
  const first = await owner("a/app", "git@git.test:org/app.git");
  assert.ok(isSameOwner(first, bare));
  assert.ok(isSameOwner(first, await owner("b/app", "https://me:token@git.test/org/app/")));
  assert.ok(!isSameOwner(first, await owner("a/app", undefined, "docs")));
  assert.ok(!isSameOwner(first, await owner("a/app", "git@git.test:other/app.git")));
});

Deno.test("an excluded, ignored or preserved name stays, whatever its type on either side", async () => {
  await using host = await startHost();
  const session = await host.connect();
  const make = {
    none: () => {},
    file: (path, side) => host.write(path, side),
    folder: (path, side) => host.write(join(path, side), side),
    link: (path, side) => (host.write(join(path, "../beside"), ""), Deno.symlinkSync(`/${side}`, path)),
  };
  const kept = [];
  for (const name of [".git", "excluded", "ignored", "data"]) {
    for (const here of Object.keys(make)) {
      for (const there of ["file", "folder", "link"]) {
        if (here === "file" && there === "file" && name !== ".git") continue;
        make[here](join(host.dir, `${here} [${there}]`, name), "here");
        kept.push([there, join(remoteOf(host), `${here} [${there}]`, name)]);
        make[there](kept.at(-1)[1], "there");
      }
    }
  }
  host.write(".gitignore", "ignor[a-f]d/\n");
  plant(host, ".", ["scripts/ignored", "module/.git"]);
  await sync(host, session, { exclude: [".git/", "excluded/"], preserve: ["data/"] });
  for (const [type, path] of kept) {
    if (type === "link") assert.equal(Deno.readLinkSync(path), "/there", path);
    else assert.equal(Deno.readTextFileSync(type === "file" ? path : join(path, "there")), "there", path);
  }
  assert.deepEqual(files(remoteOf(host)).filter((path) => /^(scripts|module)/.test(path)), ["scripts/ignored"]);
});

Deno.test("a name test matches the folders that rsync's pattern does", async () => {
  await using box = await sandbox();
  const folders = ["a", "a/b", "a/b/a", "b.o", "[e]", "[e]/a", "c-d"];
  plant(box, ".", folders.map((folder) => `${folder}/.keep`));
  const part = fc.constantFrom("a", "b", "?", "*.o", "[a-c]", "[!a]", "\\[e]", "c[x-]d", "[]a]", "a**a");
  const patterns = fc.tuple(fc.constantFrom("", "/", "**/"), fc.array(part, { minLength: 1, maxLength: 2 }));
  await fc.assert(
    fc.asyncProperty(patterns, async ([start, parts]) => {
      const pattern = `${start}${parts.join("/")}/`;
      const { stdout } = await box.exec(["rsync", "-rn", "--out-format=%n", `--exclude=${pattern}`, "./", "../none/"]);
      const left = folders.filter((folder) => !stdout.split("\n").includes(`${folder}/`));
      const named = folders.filter((folder) => nameTest(pattern).test(`/${folder}`));
      assert.deepEqual(folders.filter((folder) => named.some((top) => `${folder}/`.startsWith(`${top}/`))), left);
    }),
    { seed: 16, numRuns: 40 },
  );
});

Deno.test("what git ignores by a file outside the project is not sent, unless that is the whole project", async () => {
  await using host = await startHost();
  const session = await host.connect();
  plant(host, "app", [
    "main.c",
    "tracked.key",
    "own.key",
    ".env",
    "outer/x",
    "new/code",
    "new/.env",
    "keys/deep/a.key",
  ]);
  await host.exec(["sh", "-c", "git init -q && git add app/tracked.key"]);
  host.write(".git/info/exclude", "*.key\n");
  host.write(join(host.home, ".config/git/ignore"), ".env\n");
  host.write(".gitignore", "/app/outer/\n");
  const root = join(host.dir, "app");
  await sync(host, session, {}, { root, ignored: ignoredByGit(root, host.env) });
  assert.deepEqual(files(remoteOf(host)), ["main.c", "new/code", "tracked.key"]);
  assert.ok(existsSync(join(remoteOf(host), "keys/deep")));
  for (const rule of ["*", "new/"]) {
    host.write(".gitignore", rule);
    assert.deepEqual([...ignoredByGit(join(root, "new"), host.env)], []);
  }
  await host.exec(["git", "add", "-f", "app/new/code"]);
  host.write(".gitignore", "");
  assert.deepEqual([...ignoredByGit(join(root, "new"), host.env)], [".env"]);
});

Deno.test("an edit that keeps a file's size and time is sent", async () => {
  await using host = await startHost();
  const session = await host.connect();
  for (const text of ["old", "new"]) {
    Deno.utimeSync(host.write("code", text), 1e9, 1e9);
    await sync(host, session);
    assert.equal(Deno.readTextFileSync(join(remoteOf(host), "code")), text);
  }
});

Deno.test("a dry run makes no folder", async () => {
  await using host = await startHost();
  host.write("file", "");
  const { changes } = await sync(host, await host.connect(), {}, { dryRun: true });
  assert.deepEqual(changes.map(({ path }) => path), ["file"]);
  assert.deepEqual(readdirSync(host.remoteHome), []);
});

Deno.test(".gitignore leaves out what git does", async () => {
  await using box = await sandbox();
  const names = ["a", "b.o", "c d", "[e]"];
  plant(box, ".", ["", "s/", "s/s/", "s/t/", "t/", "t/s/", "[u]/"].flatMap((dir) => names.map((name) => dir + name)));
  await box.exec(["git", "init", "-q"]);
  const part = fc.constantFrom("a", "s", "t", "*", "**", "*.o", "c\\ d", "?", "[st]", "\\[e]", "?**", "#a");
  const rule = fc.tuple(
    fc.constantFrom("", "", "!", "/", "!/"),
    fc.array(part, { minLength: 1, maxLength: 3 }),
    fc.constantFrom("", "", "/", " "),
  ).map(([start, parts, end]) => start + parts.join("/") + end);
  const rules = fc.array(rule, { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(rules, rules, rules, async (...lists) => {
      for (const [index, dir] of [".", "s", "[u]"].entries()) box.write(`${dir}/.gitignore`, lists[index].join("\n"));
      const filters = gitignoreFilters(box.dir, []).map((filter) => `--filter=${filter}`);
      const sent = await box.exec(["rsync", "-rn", "--out-format=%n", "--exclude=.git", ...filters, "./", "../none/"]);
      const git = await box.exec(["git", "ls-files", "--others", "--exclude-standard"]);
      const listed = ({ stdout }) => stdout.split("\n").filter((line) => !/^$|\/$|^created dir/.test(line)).sort();
      assert.deepEqual(listed(sent), listed(git));
    }),
    { seed: 10, numRuns: 100 },
  );
});

Deno.test("a newer lock file clears its folders, and nothing outside dir", async () => {
  await using host = await startHost();
  const session = await host.connect();
  age(host.write("yarn.lock", ""), 100);
  const remote = remoteOf(host);
  plant(host, remote, ["old/file", "fresh/file", "unlocked/file"]);
  plant(host, host.remoteHome, ["shared/modules/file"]);
  for (const name of ["link", "through"]) Deno.symlinkSync(join(host.remoteHome, "shared"), join(remote, name));
  for (const name of ["old", "unlocked", "link", "link/modules"]) age(join(remote, name), 200);
  const settings = {
    preserve: ["old/", "fresh/", "unlocked/", "link", "through"],
    invalidations: [
      { lockfile: "yarn.lock", dirs: ["old/", "fresh/", "absent/", "link/", "through/modules/"] },
      { lockfile: "bun.lock", dirs: ["unlocked/"] },
    ],
  };
  for (const dryRun of [true, false]) {
    const { invalidated, warnings } = await sync(host, session, settings, { dryRun });
    assert.deepEqual(invalidated.map(({ dir }) => dir), ["old/", "link/"]);
    assert.match(warnings.join(), /through\/modules.*out of dir/);
    assert.equal(existsSync(join(remote, "old")), dryRun);
  }
  assert.deepEqual(readdirSync(remote).sort(), [".astu-project", "fresh", "through", "unlocked", "yarn.lock"]);
  assert.ok(existsSync(join(host.remoteHome, "shared/modules/file")));
  for (const dir of ["..", ".", "a/../..", "", host.remoteHome]) {
    const invalidations = [{ lockfile: "yarn.lock", dirs: [dir] }];
    await assert.rejects(sync(host, session, { invalidations }), { code: "CONFIG_INVALID" });
  }
});

Deno.test("a dir that leads to the home folder, or above it, is refused before anything is deleted", async () => {
  await using host = await startHost();
  const session = await host.connect();
  host.write("yarn.lock", "");
  plant(host, host.remoteHome, ["precious/file"]);
  age(join(host.remoteHome, "precious"), 100);
  Deno.symlinkSync(host.remoteHome, join(host.remoteHome, "link"));
  const invalidations = [{ lockfile: "yarn.lock", dirs: ["precious/"] }];
  for (const dir of ["", "~", ".", "~/link", "~/precious/..", "~/absent/..", `${host.remoteHome}//`, "~/.."]) {
    await assert.rejects(sync(host, session, { invalidations }, { dir }), { code: "CONFIG_INVALID", message: /home/ });
  }
  assert.ok(existsSync(join(host.remoteHome, "precious/file")));
});

Deno.test("the check of dir, which by itself changes nothing, refuses the root folder and /tmp", async () => {
  await using box = await sandbox();
  Deno.symlinkSync("/", join(box.home, "link"));
  for (const [dir, what] of [["~/link", "the root folder"], ["/tmp/.", "/tmp"]]) {
    const { code, stdout } = await box.exec(["sh", "-c", `say() { printf %s "$1"; }\n${enterScript(dir, true)}`]);
    assert.throws(() => readPreparation({ code, fields: [stdout], stderr: "" }, dir), new RegExp(`it is ${what}`));
  }
});

Deno.test("a missing rsync and a failing one are told apart", async () => {
  await using host = await startHost();
  const session = await host.connect();
  host.write("file", "");
  Deno.mkdirSync(remoteOf(host), { recursive: true });
  const bare = altered(session, (command) => `PATH=/none; ${command}`);
  await assert.rejects(sync(host, bare), { code: "DEPENDENCY_MISSING", message: /on the host/ });
  await assert.rejects(sync(host, session, { flags: ["--nonsense"] }), { code: "RSYNC_FAILED", message: /nonsense/ });
  await assert.rejects(sync(host, session, { flags: ["-M--nonsense"] }), { code: "RSYNC_FAILED", message: /nonsense/ });
  await assert.rejects(sync(host, session, {}, { dir: join(host.dir, "file/x") }), { code: "RSYNC_FAILED" });
  await sync(host, session, { flags: ["--rsync-path=env rsync", "-v", "--progress", "-e", "false"] });
  assert.deepEqual(files(remoteOf(host)), ["file"]);
});

Deno.test("a sync that is interrupted, or whose connection breaks, ends and fails", async () => {
  await using host = await startHost();
  host.write("large", randomBytes(4 << 20));
  host.write("a", "");
  const slow = { flags: ["--bwlimit=50"] };
  const stop = new AbortController();
  const session = await host.connect();
  const onChange = () => stop.abort(new Error("interrupted"));
  await assert.rejects(sync(host, session, slow, { onChange }, stop.signal), /interrupted/);
  const cut = { dir: "~/other", onChange: () => void session[Symbol.asyncDispose]() };
  await assert.rejects(sync(host, session, slow, cut), { code: "SSH_CONNECTION_FAILED" });
});

Deno.test("pull takes what patterns match, names what it leaves, and writes only inside dest", async () => {
  await using host = await startHost();
  const session = await host.connect();
  plant(host, remoteOf(host), ["out/a.xml", "out/b.xml", "out/c.txt", "dist/sub/app", "other/a.xml", ".hidden"]);
  Deno.symlinkSync(host.home, join(remoteOf(host), "dist/link"));
  const pull = (items, more = {}) => pullFrom(session, { dir: DIR, items, cwd: host.dir, ...more }, NEVER);
  const items = [
    { src: "out/*.xml" },
    { src: "other/a.xml" },
    { src: ".*" },
    { src: "dist", dest: "whole" },
    { src: "dist/", dest: "inside/deep" },
    { src: "none*; touch ran" },
  ];
  const planned = await pull(items, { dest: "reports", dryRun: true });
  assert.deepEqual(readdirSync(host.dir), []);
  Deno.mkdirSync(join(host.dir, "whole"));
  Deno.symlinkSync(host.home, join(host.dir, "whole/dist"));
  const home = files(host.home);
  const { changes, unmatched, clashes, warnings } = await pull(items, { dest: "reports" });
  const expected = ["inside/deep/sub/app", "reports/.hidden", "reports/a.xml", "reports/b.xml", "whole/dist/sub/app"];
  assert.deepEqual(files(host.dir), expected);
  assert.deepEqual(files(host.home), home);
  assert.deepEqual(planned.changes, changes);
  assert.deepEqual(unmatched, ["none*; touch ran"]);
  assert.match(clashes.join(), /other\/a.xml was not pulled/);
  assert.match(warnings.join(), /skipping.*link/);
  for (const src of ["../x", join(host.home, "x"), ""]) await assert.rejects(pull([{ src }]), { code: "USAGE" });
});

Deno.test("a first sync keeps what it overwrites, and says where", async () => {
  await using host = await startHost();
  const session = await host.connect();
  plant(host, ".", [...ODD_NAMES, "same", "fresh"]);
  plant(host, remoteOf(host), ["same"]);
  for (const name of ODD_NAMES) host.write(join(remoteOf(host), name), "theirs");
  const said = [];
  const request = { adopt: false, onKept: (message) => said.push(message) };
  for (const dryRun of [true, false, false]) await sync(host, session, {}, { ...request, dryRun });
  assert.equal(said.length, 1);
  const kept = /kept in (.*)$/.exec(said[0])[1];
  assert.deepEqual(files(kept), ODD_NAMES);
  for (const name of ODD_NAMES) assert.equal(Deno.readTextFileSync(join(kept, name)), "theirs");
});

Deno.test("the mark is hidden from git and outlives a cleaning, but not its folder", async () => {
  await using host = await startHost();
  const session = await host.connect();
  const remote = remoteOf(host);
  const there = (script) => host.exec(["sh", "-c", `cd "$0" && ${script}`, remote]);
  const again = () => sync(host, session, {}, { adopt: false });
  host.write("code", "");
  await again();
  assert.equal((await there("git init -q; git add -A; git status --porcelain")).stdout, "A  code\n");
  await there("git clean -ffdxq; touch out.o");
  await sync(host, session, {}, { dir: `${DIR}/inner`, owner: { checkout: "b" } });
  await there("rm -r .astu-project inner/.astu-project");
  await again();
  assert.deepEqual(files(remote), ["code", "inner/code"]);
  Deno.removeSync(remote, { recursive: true });
  plant(host, remote, ["thesis.tex"]);
  await assert.rejects(again(), { code: "CONFIRM_REQUIRED" });
});

Deno.test("a tracked file is sent though it is ignored, and the host's ignored names stay", async () => {
  await using host = await startHost();
  const session = await host.connect();
  const tracked = ["a.o", "build/[d]/keep", "linked/keep", "folder.o", "excluded.o"];
  plant(host, ".", [...tracked, "b.o", "build/local", "build/[d]/local"]);
  host.write(".gitignore", "*.o\nbuild/\nlinked/\n");
  await host.exec(["git", "init", "-q"]);
  await host.exec(["git", "--literal-pathspecs", "add", "-f", ...tracked]);
  const theirs = ["c.o", "build/made", "build/[d]/made", "build/sub/made", "folder.o/made"];
  plant(host, remoteOf(host), theirs);
  Deno.symlinkSync("/there", join(remoteOf(host), "linked"));
  const git = { ignored: ignoredByGit(host.dir, host.env), tracked: trackedButIgnored(host.dir, host.env) };
  const { warnings } = await sync(host, session, { exclude: [".git/", "excluded.o"] }, git);
  assert.deepEqual(files(remoteOf(host)), [...theirs, ".gitignore", "a.o", "build/[d]/keep", "linked"].sort());
  assert.deepEqual(warnings.map((warning) => warning.split(" ")[0]).sort(), ["folder.o", "linked"]);
});

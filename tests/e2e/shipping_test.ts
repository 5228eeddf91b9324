import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundle } from "../../scripts/build/bundle.ts";
import { tryExecutable } from "../../scripts/build/try_executable.ts";
import { findProgram } from "../../scripts/lab/programs.ts";
import { PERMISSIONS } from "../../scripts/permissions.ts";
import { fromRoot } from "../../scripts/root.ts";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { DENO_DIR, type Sandbox, sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { checkOut, npm, projectFiles, REGISTRY, succeed } from "../support/package.ts";
import { startServe } from "../support/serve.ts";

const TASK = [Deno.execPath(), "task", "--quiet", `--config=${fromRoot("deno.json")}`];

/** A PATH with a shell and a few commands, and neither deno nor node. */
function barePath(box: Sandbox): string {
  const dir = join(box.root, "bin");
  Deno.mkdirSync(dir);
  for (const name of ["sh", "env", "cat", "sleep"]) Deno.symlinkSync(findProgram(name)!, join(dir, name));
  return dir;
}

/** What every shipped form must do, from a folder of its own, with nothing but a shell on the PATH. */
async function assertWorksAlone(executable: string): Promise<void> {
  await using fleet = await startFleet(2, { command: [executable] });
  fleet.env.PATH = barePath(fleet);
  delete fleet.env.DENO_DIR;
  delete fleet.env.DENO_NO_UPDATE_CHECK;
  fleet.write("deno.json", "not a config that astu may read");

  assert.ok((await fleet.astu("--version")).stdout.includes(config.version));

  const remote = await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=2", "echo $SSH_CONNECTION");
  assert.equal(remote.code, 0, remote.stderr);
  assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout?.split(" ")[2]), fleet.hosts);

  const [, ...toServe] = (await startServe(fleet)).ssh();
  const served = await fleet.exec([findProgram("ssh")!, ...toServe, "freq --by-line"]);
  assert.partialDeepStrictEqual(served, { code: 0, stdout: (await fleet.astu("freq", "--by-line")).stdout });

  const lookup = await fleet.astuWith({ stdin: "127.0.0.7\n" }, "lookup", "-f", "-");
  assert.partialDeepStrictEqual(lookup, { code: 0, stdout: "ip://127.0.0.7\n", stderr: "" });

  const variables = (text: string | null) => text?.split("\n").filter((line) => !/^(_|SHLVL)=/.test(line)).sort();
  for (const env of [{}, { DENO_NO_UPDATE_CHECK: "the caller's" }]) {
    assert.equal((await fleet.astuWith({ env }, "run", "--confirm=1", "env")).code, 0);
    const expected = await succeed(fleet, ["sh", "-c", "env"], { env });
    assert.deepEqual(variables((await fleet.tasks())[0].stdout), variables(expected));
  }

  // The command's parent is the very process that was started, so a signal sent to that one reaches astu.
  const child = fleet.spawn("run", "--confirm=1", "echo $PPID");
  await child.stdin.close();
  await child.output();
  assert.equal((await fleet.tasks())[0].stdout, `${child.pid}\n`);
}

function assertNamesNoMachine(text: string, name: string): void {
  // A checkout at /app or /src is a word that any file may hold.
  const paths = [fromRoot(), DENO_DIR].filter((path) => path.split("/").length > 3);
  for (const word of [...paths, new URL(REGISTRY).host]) assert.ok(!text.includes(word), `${name} holds ${word}`);
}

Deno.test("minifying loses no `using`, so the shipped code disposes of all that the source does", async () => {
  await using box = await sandbox();
  const [plain, shipped] = ["plain", "shipped"].map((name) => join(box.dir, name));
  const flags = ["--frozen-lockfile", "--external=*.node", "--external=cpu-features", `--outdir=${plain}`];
  await succeed(box, [Deno.execPath(), "bundle", ...flags, "main.ts"], { cwd: fromRoot() });
  await bundle(shipped);
  const count = (dir: string) =>
    readdirSync(dir).flatMap((name) => Deno.readTextFileSync(join(dir, name)).match(/\busing [\w$]+ ?=/g) ?? []).length;
  assert.ok(count(plain) > 100);
  assert.equal(count(shipped), count(plain));
});

Deno.test("`deno task run` takes paths from where it was called, and adds no noise", async () => {
  await using box = await sandbox();
  box.write("a folder/hosts.txt", "127.0.0.7\n");
  const run = await box.exec([...TASK, "run", "lookup", "-f", "hosts.txt"], { cwd: "a folder" });
  assert.partialDeepStrictEqual(run, { code: 0, stdout: "ip://127.0.0.7\n", stderr: "" });
  assert.equal((await box.exec([...TASK, "run", "no-such-command"])).code, 2);
});

Deno.test("every form of astu has the same permissions, version and Deno", () => {
  assert.deepEqual(config.tasks.run.match(/--allow-\S+|--no-prompt|\s-A\b/g), PERMISSIONS);
  assert.equal(manifest.version, config.version);
  const ci = Deno.readTextFileSync(fromRoot(".ci/run"));
  const others = [".github/workflows/release.yml", ".githooks/commit-msg"].map((name) =>
    Deno.readTextFileSync(fromRoot(name))
  );
  const pinned = [ci, ...others, manifest.scripts.prepare].map((text) => /deno@([\d.]+)/.exec(text)?.[1]);
  assert.equal(new Set([...pinned, ...Object.values(manifest.optionalDependencies)]).size, 1);
});

Deno.test("no file of the project names this machine's paths or a registry", async () => {
  for (const name of await projectFiles()) assertNamesNoMachine(Deno.readTextFileSync(fromRoot(name)), name);
});

Deno.test("`deno task build`", async (t) => {
  await using box = await sandbox();
  delete box.env.XDG_CACHE_HOME;
  // A proxy that accepts and then says nothing, so that Deno's runtime never arrives.
  using proxy = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const env = { HTTPS_PROXY: `http://127.0.0.1:${proxy.addr.port}` };
  const build = await box.exec([...TASK, "build", "--output=out dir/astu", "--download-timeout=3"], { env });
  assert.equal(build.code, 0, build.stderr);
  const executable = join(box.dir, "out dir/astu");
  // Deno compiles without a network if it has fetched its runtime before.
  const ignore = build.stderr.includes("(compiled,");

  await t.step("writes one file that needs neither deno nor node", async () => {
    assert.deepEqual(readdirSync(dirname(executable)), ["astu"]);
    assert.match(build.stderr, /It has run a local job/);
    await assertWorksAlone(executable);
  });

  await t.step({
    name: "says that it packed, when the download hangs",
    ignore,
    fn: () => assert.match(build.stderr, /cannot be downloaded \(nothing came in 3 s.*\n.*packed form/),
  });

  await t.step({
    name: "unpacks once when several start together, and again after a cache cleaner",
    ignore,
    async fn() {
      const version = () => succeed(box, [executable, "--version"]);
      assert.equal(new Set(await Promise.all([version(), version(), version()])).size, 1);
      const cache = join(box.home, ".cache/astu");
      const [unpacked, ...leftovers] = readdirSync(cache);
      assert.deepEqual(leftovers, []);
      assert.deepEqual(readdirSync(join(cache, unpacked)).sort(), ["bundle", "deno"]);
      await Deno.remove(join(cache, unpacked, "deno"));
      await version();
    },
  });

  await t.step({
    name: "says what to do when it cannot unpack",
    ignore,
    async fn() {
      const run = await box.exec([executable, "--version"], { env: { XDG_CACHE_HOME: box.write("a file", "") } });
      assert.equal(run.code, 4);
      assert.match(run.stderr, /error: cannot unpack astu.*\n.*XDG_CACHE_HOME/);
    },
  });

  await t.step("refuses a platform that Deno does not know", async () => {
    const refused = await box.exec([...TASK, "build", "--output=other", "--target=abacus"]);
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /abacus/);
    assert.deepEqual(readdirSync(box.dir).filter((name) => /other|building/.test(name)), []);
  });
});

Deno.test("a build's trial refuses an executable that fails, and one that succeeds at nothing", async () => {
  await assert.rejects(tryExecutable(findProgram("false")!), /fails at a local job: .* exited with 1/);
  await assert.rejects(tryExecutable(findProgram("true")!), /fails at a local job: .* is not in/);
});

Deno.test("`npm install -g` works from the tarball of `npm pack`, with no install scripts", async () => {
  await using box = await sandbox();
  await npm(box, await checkOut(box), "pack", `--pack-destination=${box.dir}`);
  await npm(box, ".", "install", "-g", "--ignore-scripts", "--prefix=prefix", `./astu-${manifest.version}.tgz`);
  await assertWorksAlone(join(box.dir, "prefix/bin/astu"));

  const bundle = join(box.dir, "prefix/lib/node_modules/astu/dist/npm/bundle");
  const read = (name: string) => Deno.readTextFileSync(join(bundle, name));
  for (const name of readdirSync(bundle)) assertNamesNoMachine(read(name), name);

  // A set visits what is added to it on the way, so this ends as all that loads before any command is chosen.
  const eager = new Set(["main.js"]);
  for (const name of eager) {
    for (const [, next] of read(name).matchAll(/(?:from|import)"\.\/([^"]+)"/g)) eager.add(next);
  }
  for (const name of eager) assert.doesNotMatch(read(name), /"node:(module|fs|crypto|net|zlib)"/, `${name} is slow`);
  for (const heavy of ["node:sqlite", "diffie-hellman-group-exchange-sha256"]) {
    const holders = readdirSync(bundle).filter((name) => read(name).includes(heavy));
    assert.notDeepEqual(holders, []);
    assert.deepEqual(holders.filter((name) => eager.has(name)), [], `${heavy} loads at every start`);
  }
});

Deno.test("`npm install -g` works from a git URL", async () => {
  await using box = await sandbox();
  const cwd = await checkOut(box);
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "test"]]) {
    await succeed(box, ["git", ...identity, ...args], { cwd });
  }
  await npm(box, ".", "install", "-g", `--prefix=${box.dir}/prefix`, `git+file://${cwd}`);
  await assertWorksAlone(join(box.dir, "prefix/bin/astu"));
});

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { Astu, type AstuOptions, type Driver } from "../../src/mod.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { until } from "../support/wait.ts";

const open = (box: Sandbox & { sshConfig?: string }, options: AstuOptions = {}) =>
  new Astu({ dataDir: box.dataDir, ssh: { configFile: box.sshConfig ?? "none" }, ...options });

Deno.test("a program and the command share their jobs", async () => {
  await using fleet = await startFleet(0);
  await using astu = open(fleet);
  const job = await astu.run('echo {host} $(cat) "$WHO"; printf "\\377" >&2', {
    targets: ["web[1-3]", "nowhere.test"],
    exclude: "web2",
    name: "greeting",
    stdin: "sent",
    env: { WHO: "it's $me" },
  });
  assert.deepEqual([job.name, astu.job("greeting").id], ["greeting", job.id]);
  assert.equal(job.success, false);
  assert.partialDeepStrictEqual(job.counts, { complete: 2, failed: 1 });
  const [first, , last] = job.tasks();
  assert.partialDeepStrictEqual(first, { stdout: "web1 sent it's $me\n", exitCode: 0, error: null, truncated: false });
  assert.deepEqual(first.bytes("stderr"), Uint8Array.of(255));
  assert.partialDeepStrictEqual(last, { stdout: null, sent: false, error: { code: "HOST_NOT_FOUND" } });
  assert.partialDeepStrictEqual(job.freq("stdout", { status: "complete" }), [
    { value: "{host} sent it's $me\n", count: 2, targets: [{ name: "web1" }, { name: "web3" }] },
  ]);
  assert.equal((await fleet.tasks("-T", "web3"))[0].stdout, "web3 sent it's $me\n");

  await fleet.astu("run", "-T", "web4", "--confirm=1", "exit 3");
  assert.partialDeepStrictEqual(astu.job().freq("exitCode"), [{ value: 3, count: 1 }]);
  assert.deepEqual(astu.jobs().map(({ command }) => command.slice(0, 4)), ["exit", "echo"]);
});

Deno.test("leaving a stream starts nothing new, and the command resumes the rest with the same stdin", async () => {
  await using fleet = await startFleet(0);
  await using astu = open(fleet);
  const options = { targets: await astu.resolve("web[1-3]"), concurrency: 1, stdin: "once\n" };
  const seen = [];
  for await (const event of astu.stream(`cat >>${fleet.dir}/{host}; echo done; sleep 1`, options)) {
    seen.push(event.type === "phase" ? event.phase : event.type);
    if (event.type === "output") break;
  }
  assert.deepEqual(seen, ["job-start", "task-start", "connect", "handshake", "auth", "exec", "output"]);
  assert.partialDeepStrictEqual(astu.job().counts, { complete: 1, canceled: 2 });
  assert.equal((await fleet.astu("resume", "--confirm=2")).code, 0);
  for (const host of ["web1", "web2", "web3"]) assert.equal(Deno.readTextFileSync(`${fleet.dir}/${host}`), "once\n");
  assert.ok(astu.job().success);
});

Deno.test("a stream gives every byte to a slow reader, and an abort kills without waiting for it", async () => {
  await using box = await sandbox();
  await using astu = open(box);
  let bytes = 0;
  for await (const event of astu.stream("head -c 40000000 /dev/zero", { targets: "local:" })) {
    if (event.type === "job-start") await new Promise((resolve) => setTimeout(resolve, 500));
    if (event.type === "output") bytes += event.chunk.length;
  }
  assert.equal(bytes, 40_000_000);

  const stop = new AbortController();
  for await (const event of astu.stream("yes", { targets: "local:", signal: stop.signal })) {
    if (event.type === "output") stop.abort();
  }
  assert.partialDeepStrictEqual([...astu.job().tasks()], [{ status: "failed", error: { code: "CANCELED" } }]);
});

Deno.test("a job that is in doubt is refused, and nothing is stored", async () => {
  await using box = await sandbox();
  await using astu = open(box);
  const set = await astu.resolve("local:");
  const refusals = [
    ["TARGET_INVALID", undefined],
    ["TARGET_INVALID", {}],
    ["TARGET_INVALID", { targets: [] }],
    ["TARGET_INVALID", { targets: "" }],
    ["TARGET_INVALID", { targets: { ...set } }],
    ["TARGET_INVALID", { targets: "x-none://a" }],
    ["USAGE", { targets: "local:", excludes: "local:" }],
    ["USAGE", { targets: set, exclude: "local:" }],
    ["USAGE", { targets: "local:", concurrency: 0 }],
    ["USAGE", { targets: "local:", params: ["a"] }],
    ["USAGE", { targets: "local:", env: { "A;B": "" } }],
    ["CONFIRM_REQUIRED", { targets: "local:", confirm: 2 }],
  ] as const;
  for (const [code, options] of refusals) await assert.rejects(astu.run("true", options as never), { code });
  assert.deepEqual(astu.jobs(), []);
});

Deno.test("a password is stored nowhere", async () => {
  await using box = await sandbox();
  {
    await using astu = open(box, { ssh: { configFile: "none", password: "quince" } });
    await astu.run("true", { targets: "local:" });
  }
  assert.equal((await box.exec(["grep", "-rq", "quince", box.dataDir])).code, 1);
});

Deno.test("custom resolvers and drivers get the engine's guarantees", async () => {
  await using box = await sandbox();
  const calls: string[] = [];
  const driver: Driver = {
    open(name) {
      if (name === "down") throw new Error("no power");
      return {
        async exec(_command, io) {
          calls.push(name);
          await io.stdout(`I am ${name}\n`);
          if (name === "cut") throw new Error("cable cut");
          if (name === "deaf") await new Promise(() => {});
          return name === "vague" ? undefined as never : 0;
        },
      };
    },
  };
  await using astu = open(box, {
    drivers: { "x-toy": driver },
    resolvers: {
      async *"x-all"() {
        yield* ["x-toy://n[1-3]", "x-toy://n1", "x-toy://a%20b x-toy://down x-toy://cut x-toy://deaf x-toy://vague"];
      },
      "x-loop": () => ["x-loop://again"],
      "x-gap": () => ["local:", ""],
    },
  });
  const job = await astu.run("hello", { targets: "x-all://toys", exclude: "n3", timeoutMs: 8000 });
  assert.deepEqual(calls.sort(), ["a b", "cut", "deaf", "n1", "n2", "vague"]);
  assert.deepEqual(Array.from(job.tasks(), ({ status, sent, error }) => [status, sent, error?.message]).slice(2), [
    ["complete", true, undefined],
    ["failed", false, "no power"],
    ["lost", true, "sent, but its end was not seen: cable cut"],
    ["failed", true, "timed out after 8s; the command may still be running"],
    ["lost", true, "sent, but its end was not seen: the driver gave no exit code"],
  ]);
  for (const targets of ["x-loop://a", "x-gap://a", "x-toy:n1", "x-toy:101"]) {
    await assert.rejects(astu.resolve(targets), { code: "TARGET_INVALID" }, targets);
  }

  assert.match((await box.astu("freq", "exitcode", "--who")).stdout, /x-toy:\/\/n\[1-2\],x-toy:\/\/a%20b/);
  assert.equal((await box.tasks("-T", "x-toy://n[1-2]")).length, 2);
  assert.match((await box.astu("resume", "--include-lost", "--confirm=2")).stderr, /no driver for x-toy/);
  const [stdin, elsewhere] = [(await box.astu("export")).bytes, `--data-dir=${box.dir}/other`];
  await box.astuWith({ stdin }, elsewhere, "import", "-");
  assert.deepEqual(await box.tasks(elsewhere), await box.tasks());
});

Deno.test("a stdin that fails gives a failed job and no rejection, as the command has run", async () => {
  await using box = await sandbox();
  await using astu = open(box);
  const stdin = ReadableStream.from(async function* () {
    yield new TextEncoder().encode("half");
    await until(() => existsSync(`${box.dir}/begun`));
    throw new Error("boom");
  }());
  const job = await astu.run(`touch ${box.dir}/begun; cat`, { targets: "local:", exclude: "127.0.0.9", stdin });
  assert.partialDeepStrictEqual(JSON.parse(JSON.stringify(job)), {
    success: false,
    counts: { failed: 1 },
    warnings: ["-x 127.0.0.9 removed nothing"],
  });
});

Deno.test("a job warns of what ssh_config asks for in vain", async () => {
  await using fleet = await startFleet(0);
  await using astu = open(fleet, { ssh: { configFile: fleet.sshConfig, sshOptions: ["ForwardX11=yes"] } });
  assert.match((await astu.run("true", { targets: "web1" })).warnings.join(), /ForwardX11/i);
});

Deno.test("a program previews a push, makes it, and rolls it back on one host", async () => {
  await using fleet = await startFleet(0);
  await using astu = open(fleet);
  fleet.write("app.in", "name = {host}\n");
  for (const host of ["web1", "web2"]) fleet.write(`${host}.conf`, "old\n");
  const held = () => ["web1", "web2"].map((host) => Deno.readTextFileSync(`${fleet.dir}/${host}.conf`));
  const push = (more) =>
    astu.push(`${fleet.dir}/app.in`, `${fleet.dir}/{host}.conf`, { targets: "web[1-2]", template: true, ...more });
  assert.match([...(await push({ diff: true })).tasks()][0].stdout!, /\+name = web1/);
  assert.equal((await push({ validate: "grep absent {file}" })).success, false);
  assert.equal((await push({ then: "false", rollbackOnFailure: true })).success, false);
  assert.deepEqual(held(), ["old\n", "old\n"]);
  const { id } = await push({});
  await assert.rejects(astu.rollback(id, { exclude: "wbe1" }), { code: "TARGET_INVALID" });
  assert.ok((await astu.rollback(id, { exclude: "web1", confirm: 1 })).success);
  assert.deepEqual(held(), ["name = web1\n", "old\n"]);
});

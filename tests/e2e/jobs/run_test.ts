import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { until } from "../../support/wait.ts";

for (const target of ["local:", "127.0.1.1"]) {
  Deno.test(`on ${target}, each way for a command to end is stored as what it is`, async () => {
    await using fleet = await startFleet(1);
    const cases = [
      ["echo out; echo err >&2", 0, { status: "complete", exitcode: 0, stdout: "out\n", stderr: "err\n", error: null }],
      ["echo seen; exit 255", 1, { status: "failed", exitcode: 255, stdout: "seen\n", error: null }],
      ["kill -TERM $$", 3, { status: "failed", exitcode: null, error: "the command was ended by SIGTERM" }],
      ["printf 'ok\\377\\376\\n'", 0, { status: "complete", stdout: "ok\ufffd\ufffd\n", stdout_base64: "b2v//go=" }],
    ];
    for (const [command, code, task] of cases) {
      assert.equal((await fleet.astu("run", "-T", target, "--confirm=1", command)).code, code, command);
      assert.partialDeepStrictEqual(await fleet.tasks(), [{ ...task, sent: true }]);
    }
    assert.deepEqual([...(await fleet.astu("output", "stdout", "--raw")).bytes], [0x6f, 0x6b, 0xff, 0xfe, 0x0a]);
  });

  Deno.test(`on ${target}, a timeout is an error that keeps the output so far`, async () => {
    await using fleet = await startFleet(1);
    const run = await fleet.astu("run", "-T", target, "--confirm=1", "--timeout=3s", "echo begun; sleep 60");
    assert.equal(run.code, 3);
    assert.partialDeepStrictEqual(await fleet.tasks(), [
      { status: "failed", error_code: "TIMEOUT", error: "timed out after 3s", exitcode: null, stdout: "begun\n" },
    ]);
  });
}

Deno.test("nothing runs without the right count", async () => {
  await using fleet = await startFleet(3);
  const touch = ["-T", fleet.hosts.join(), `touch ${fleet.dir}/ran`];
  for (const flags of [[], ["--confirm=2"], ["-q", "--confirm=4"]]) {
    const { code, stderr } = await fleet.astu("run", ...flags, ...touch);
    assert.equal(code, 2);
    assert.match(stderr, /127\.0\.1\.\[1-3\][^]*has 3 targets[^]*--confirm=3/);
  }
  const dry = await fleet.astu("run", "--dry-run", ...touch);
  assert.deepEqual([dry.code, dry.stdout], [0, ""]);
  assert.match(dry.stderr, /127\.0\.1\.3: touch /);
  assert.equal(existsSync(`${fleet.dir}/ran`), false);
  assert.deepEqual((await fleet.json("jobs")).data.jobs, []);
});

Deno.test("the plan points out merged names, names with several addresses, and what was left out", async () => {
  await using box = await sandbox();
  const { stderr } = await box.astu(
    "run",
    "--dry-run",
    "-T",
    "one.test,alias.test,two.test,web[1-2]",
    "-x",
    "web2",
    "id",
  );
  assert.match(stderr, /on 4 targets, 4 tasks/);
  assert.match(stderr, /alias.test is the same target as one.test/);
  assert.match(stderr, /two.test has 2: 127.0.0.12, 127.0.0.13/);
  assert.match(stderr, /excluded +1 target/);
});

Deno.test("dead, silent, garbled and unknown hosts fail their own tasks and no other", async () => {
  await using fleet = await startFleet(2);
  const serve = (answer) => {
    const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const clients = [];
    (async () => {
      for await (const client of listener) {
        clients.push(client);
        await client.write(new TextEncoder().encode(answer));
      }
    })().catch(() => {});
    fleet.resources.defer(() => [listener, ...clients].forEach((one) => one.close()));
    return `127.0.0.1:${listener.addr.port}`;
  };
  const targets = [fleet.hosts[0], "127.0.0.1:1", "127.0.0.2:1", serve(""), serve(`SSH-2.0-x\r\n${"\xff".repeat(99)}`)];
  targets.push("gone.test", "127.0.77.1", fleet.hosts[1]);
  const run = await fleet.astu("run", "-T", targets.join(), "--confirm=8", "--connect-timeout=4s", "echo ok");
  assert.equal(run.code, 3);
  assert.match(run.stdout, /^error-freq\n[^]*\| connection refused +\| 2 +\| 25% \|/);
  assert.doesNotMatch(run.stdout, /127\./);
  assert.match(run.stderr, /2 complete, 6 failed, 0 canceled in .*, job /);
  assert.deepEqual((await fleet.tasks()).map((task) => [task.error_code, task.sent, task.stdout]), [
    [null, true, "ok\n"],
    ["SSH_CONNECTION_FAILED", false, null],
    ["SSH_CONNECTION_FAILED", false, null],
    ["SSH_TIMEOUT", false, null],
    ["SSH_CONNECTION_FAILED", false, null],
    ["HOST_NOT_FOUND", false, null],
    ["SSH_HOST_KEY", false, null],
    [null, true, "ok\n"],
  ]);
});

Deno.test("each of many hosts runs the command once, and its answer is stored under its own name", async () => {
  await using fleet = await startFleet(120);
  const command = `set -- $SSH_CONNECTION; echo $3 | tee -a ${fleet.dir}/tally`;
  const { data } = await fleet.json("run", "-T", "127.0.1.[1-120]", "--confirm=120", "--connect-timeout=60", command);
  assert.partialDeepStrictEqual(data, {
    target_count: 120,
    counts: { complete: 120, failed: 0, canceled: 0, lost: 0 },
  });
  assert.deepEqual(
    (await fleet.tasks()).map((t) => [t.target, t.stdout]),
    fleet.hosts.map((h) => [`ip://${h}`, `${h}\n`]),
  );
  assert.deepEqual(Deno.readTextFileSync(`${fleet.dir}/tally`).trim().split("\n").sort(), fleet.hosts.toSorted());
});

Deno.test("tasks start in order, so many at once, and waiting for a turn counts toward no timeout", async () => {
  await using fleet = await startFleet(6);
  const command = `set -- $SSH_CONNECTION; echo in $3 >> ${fleet.dir}/log; sleep 0.7; echo out >> ${fleet.dir}/log`;
  const run = await fleet.astu(
    "run",
    "-T",
    fleet.hosts.join(),
    "--confirm=6",
    "--concurrency=1",
    "--timeout=4s",
    command,
  );
  assert.equal(run.code, 0);
  assert.equal(Deno.readTextFileSync(`${fleet.dir}/log`), fleet.hosts.map((host) => `in ${host}\nout\n`).join(""));
});

Deno.test("concurrency is lowered to fit the open-file limit", async () => {
  await using fleet = await startFleet(100);
  const words = [...fleet.command, "run", "-T", "127.0.1.[1-100]", "--confirm=100", "--connect-timeout=60", "true"];
  const { code, stderr } = await fleet.exec(["sh", "-c", 'ulimit -n 80; exec "$@"', "sh", ...words]);
  assert.match(stderr, /concurrency +32\n/);
  assert.equal(code, 0, stderr);
});

Deno.test("ping stores the banner without credentials, and has no exit code and no stderr", async () => {
  await using fleet = await startFleet(2);
  Deno.removeSync(fleet.keyFile);
  Deno.removeSync(fleet.knownHosts);
  assert.equal((await fleet.astu("ping", "-T", `${fleet.hosts},local:`, "--confirm=3")).code, 0);
  const [first] = await fleet.tasks();
  assert.match(first.stdout, /^SSH-2.0-OpenSSH/);
  assert.partialDeepStrictEqual(first, { status: "complete", exitcode: null, stderr: null });
  assert.match((await fleet.astu("freq")).stdout, /stderr\n\(no rows\)\n\nexitcode\n\(no rows\)/);
});

Deno.test("results can be read while the job runs, and a reader that goes away does not end it", async () => {
  await using fleet = await startFleet(1);
  const command = `[ -n "$SSH_CONNECTION" ] || until [ -e go ]; do sleep 0.05; done; echo done`;
  const job = fleet.spawn("run", "-T", `${fleet.hosts},local:`, "--confirm=2", "--show=output", command);
  await Promise.all([job.stdout.cancel(), job.stderr.cancel()]);
  await until(async () => /complete[^]*running/.test((await fleet.astu("tasks")).stdout));
  fleet.write("go", "");
  assert.equal((await job.status).code, 0);
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), ["done\n", "done\n"]);
});

Deno.test("who names exactly the hosts that answered, though a name has several addresses", async () => {
  await using fleet = await startFleet(1);
  const command = "set -- $SSH_CONNECTION; echo at$3";
  await fleet.astu("run", "-T", "two.test,dual.test", "--family=all", "--confirm=4", command);
  const rows = (await fleet.json("freq", "stdout")).data.stdout;
  assert.deepEqual(rows.map(({ who }) => who), [
    "two.test=127.0.0.12",
    "two.test=127.0.0.13",
    "dual.test=127.0.0.14",
    "dual.test=::1",
  ]);
  for (const { who, value } of rows) {
    await fleet.astu("run", "-T", who, "--confirm=1", command);
    assert.partialDeepStrictEqual(await fleet.tasks(), [{ stdout: value, name: who.split("=")[0] }]);
  }
  assert.match(
    (await fleet.astu("run", "--dry-run", "-T", "two.test=127.0.0.[12-13]", "id")).stderr,
    /=127.0.0.\[12-13\]/,
  );
});

Deno.test("the plan says whose host keys go unchecked", async () => {
  await using box = await sandbox();
  box.write("config", "Host web2\n  StrictHostKeyChecking no\n");
  assert.match(
    (await box.astu("run", "-F", "config", "-T", "web[1-3]", "--dry-run", "id")).stderr,
    /not checked for web2\n/,
  );
});

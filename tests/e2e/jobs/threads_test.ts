import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { startFleet } from "../../support/fleet.ts";
import { killAndResume } from "../../support/kill_and_resume.ts";
import { awaitGo, counted, everyHost, statuses, tally } from "../../support/tally.ts";
import { until } from "../../support/wait.ts";

const threadsIn = (fleet) =>
  Deno.readTextFileSync(`${fleet.dataDir}/logs/latest.log`).match(/(?<=worker threads: )\d+/g).at(-1);

Deno.test("with threads", async (t) => {
  await using fleet = await startFleet(6);
  const run = ["run", ...everyHost(fleet), "--threads=2"];

  await t.step("each task gets all of stdin, and has all its output stored", async () => {
    const stdin = randomBytes(1_500_000);
    const { code, stderr } = await fleet.astuWith(
      { stdin },
      ...run,
      "--log-level=trace",
      `${counted(fleet)} cat; echo {host} >&2`,
    );
    assert.equal(code, 0, stderr);
    assert.equal(threadsIn(fleet), "2");
    assert.match(Deno.readTextFileSync(`${fleet.dataDir}/logs/latest.log`), /TRACE ssh/);
    const sum = (bytes) => createHash("sha256").update(bytes).digest("hex");
    const tasks = await fleet.tasks();
    assert.deepEqual(tasks.map((task) => sum(Uint8Array.fromBase64(task.stdout_base64))), Array(6).fill(sum(stdin)));
    assert.deepEqual(tasks.map((task) => task.stderr.trim()), fleet.hosts);
    assert.deepEqual(tally(fleet).sort(), fleet.hosts);
  });

  await t.step("the sandbox holds", async () => {
    await fleet.astu(...run, "--allow-net=127.0.1.0/30", "true");
    assert.equal(threadsIn(fleet), "2");
    assert.deepEqual((await fleet.tasks()).map((task) => task.error_code), [
      null,
      null,
      null,
      ...Array(3).fill("PERMISSION_DENIED"),
    ]);
  });

  await t.step("SIGTERM kills running tasks, and Ctrl-C lets them finish", async () => {
    for (const [signal, code, ended] of [["SIGTERM", 143, "failed"], ["SIGINT", 130, "complete"]]) {
      fleet.write("tally", "");
      const astu = fleet.spawn(...run, "-n", "--concurrency=3", `${counted(fleet)} ${awaitGo(fleet)}`);
      await until(() => tally(fleet).length === 3);
      astu.kill(signal);
      if (signal === "SIGINT") {
        await until(() => /Starting nothing new/.test(Deno.readTextFileSync(`${fleet.dataDir}/logs/latest.log`)));
        fleet.write("go", "");
      }
      assert.equal((await astu.output()).code, code);
      assert.equal(await statuses(fleet), `${ended} ${ended} ${ended} canceled canceled canceled`);
      assert.doesNotMatch(JSON.stringify(await fleet.tasks()), /may still be running/);
    }
  });

  await t.step("a small job starts none", async () => {
    await fleet.astu("run", ...everyHost(fleet), "true");
    assert.equal(threadsIn(fleet), "0");
  });
});

Deno.test("with threads, kill -9 and resume run no host twice", () => killAndResume(10, 12, ["--threads=2"]));

Deno.test("a list of revoked keys that can be read only once holds for every host", async () => {
  await using fleet = await startFleet(4);
  const script =
    `"$1" "\${@:2}" --ssh-option GlobalKnownHostsFile=<(echo '@revoked * ${fleet.hostKey}') 'touch ${fleet.dir}/ran'`;
  const { stderr } = await fleet.exec([
    "bash",
    "-c",
    script,
    "sh",
    ...fleet.command,
    "run",
    ...everyHost(fleet),
    "--threads=2",
  ]);
  assert.match(stderr, /runs on one thread/);
  assert.deepEqual((await fleet.tasks()).map((task) => task.error), Array(4).fill("host key is revoked"));
});

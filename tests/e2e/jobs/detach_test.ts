import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { isRunning } from "../../drivers/ssh_jobs.ts";
import { sandbox } from "../../support/astu.ts";
import { cutAndCollect } from "../../support/cut_and_collect.ts";
import { startFleet, TESTER_PASSWORD } from "../../support/fleet.ts";
import { testOn } from "../../support/servers.ts";
import { openTerminal } from "../../support/terminal.ts";
import { together, until } from "../../support/wait.ts";

const STATE = ".local/state/astu/jobs";
const awaiting = (box, name = "go") => `until [ -e ${box.dir}/${name} ]; do sleep 0.1; done`;
const read = (box, name) => existsSync(`${box.dir}/${name}`) ? Deno.readTextFileSync(`${box.dir}/${name}`) : "";
const foldersIn = (home) => readdirSync(`${home}/${STATE}`).map((name) => `${home}/${STATE}/${name}`);
const here = (box, ...args) => box.json("run", "-T", "local:", "--confirm=1", "--detach", ...args);
const statuses = async (box) => (await box.tasks("--offline")).map(({ status }) => status).join();

testOn(["openssh9", "dropbear"], "a detached job outlives astu, and wait exits as its run would", async (server) => {
  await using fleet = await startFleet(3, { server });
  const script = fleet.write("job.sh", `echo $1 $WORD $(cat); ${awaiting(fleet)}; echo late >&2; [ $1 != 127.0.1.2 ]`);
  const flags = [
    "-T",
    fleet.hosts.join(),
    "--confirm=3",
    "--detach",
    "--env=WORD=sesame",
    "--script",
    script,
    "{host}",
  ];
  const started = await fleet.astuWith({ stdin: "fed" }, "run", ...flags);
  assert.equal(started.code, 0, started.stderr);
  const home = `${fleet.root}/sshd/home`;
  assert.deepEqual(foldersIn(home).map((folder) => Deno.statSync(folder).mode & 0o777), [0o700, 0o700, 0o700]);
  assert.match((await fleet.astu("jobs")).stdout, /running +\| 3 running/);
  assert.match((await fleet.astu("resume")).stderr, /is still running/);

  fleet.write("go", "");
  const waits = await Promise.all([fleet.astu("wait"), fleet.astu("attach")]);
  assert.deepEqual(waits.map(({ code }) => code), [1, 1]);
  assert.deepEqual(
    (await fleet.tasks()).map(({ stdout, stderr, exitcode }) => [stdout, stderr, exitcode]),
    fleet.hosts.map((host, at) => [`${host} sesame fed\n`, "late\n", Number(at === 1)]),
  );
  assert.deepEqual(foldersIn(home), []);
});

Deno.test("result commands ask a detached job's targets, unless they are told not to", async () => {
  await using box = await sandbox();
  await here(box, `echo so far; ${awaiting(box)}; touch done`);
  await until(async () => (await box.tasks())[0].stdout === "so far\n");
  box.write("go", "");
  await until(() => existsSync(`${box.dir}/done`));
  assert.match((await box.astu("jobs", "--offline")).stdout, /1 running/);
  await until(async () => (await box.astu("jobs")).stdout.includes("1 complete"));
});

Deno.test("a result command that finds a detached canary failed says why the rest are canceled", async () => {
  await using fleet = await startFleet(2);
  await fleet.astu(
    "run",
    "-T",
    fleet.hosts.join(),
    "--confirm=2",
    "--detach",
    "--canary=1",
    `${awaiting(fleet)}; false`,
  );
  fleet.write("go", "");
  await until(async () => (await fleet.astu("jobs")).stderr.includes("stopped: a canary failed"));
  assert.equal(await statuses(fleet), "failed,canceled");
});

Deno.test({
  name: "a detached command runs under sudo, and its password is asked for again",
  ignore: Deno.uid() !== 0,
  async fn() {
    await using fleet = await startFleet(1);
    const password = `--password-file=${fleet.write("password", TESTER_PASSWORD)}`;
    const flags = ["-T", "tester@127.0.1.1", "--confirm=1", "--detach", "--sudo", "--sudo-user=nopass", password];
    assert.equal((await fleet.astuWith({ stdin: "in" }, "run", ...flags, "sleep 1; id -un; cat")).code, 0);
    assert.equal((await fleet.astu("wait")).code, 0);
    assert.equal((await fleet.tasks())[0].stdout, "nopass\nin");
  },
});

Deno.test("each way for a detached command to end is told as it was", async () => {
  const stubborn = "trap '' TERM; sleep 60 & echo $! >pid; echo begun; wait";
  const cases = {
    async timeout(box) {
      await here(box, "--timeout=1", "--kill-after=400ms", stubborn);
      await until(() => read(box, "pid") && !isRunning(Number(read(box, "pid"))));
      return { status: "failed", error: "timed out after 1s", stdout: "begun\n" };
    },
    async cancel(box) {
      await here(box, "trap 'echo tidied; exit' TERM; touch pid; sleep 60 & wait");
      await until(() => existsSync(`${box.dir}/pid`));
      assert.equal((await box.astu("cancel")).code, 2);
      assert.equal((await box.astu("cancel", "--confirm=1")).code, 0);
      return { status: "failed", error_code: "CANCELED", stdout: "tidied\n" };
    },
    async restart(box) {
      await here(box, "echo half; echo $PPID $$ >pid; exec sleep 60");
      for (const pid of (await until(() => read(box, "pid"))).split(" ")) Deno.kill(Number(pid), "SIGKILL");
      const place = `${foldersIn(box.home)[0]}/place`;
      Deno.writeTextFileSync(place, `earlier${Deno.readTextFileSync(place)}`);
      return { status: "failed", error_code: "HOST_RESTARTED", stdout: "half\n" };
    },
    async removed(box) {
      await here(box, "true");
      await until(() => existsSync(`${foldersIn(box.home)[0]}/stdout.end`));
      await box.exec(["sh", "-c", 'sleep 0.5; rm -r "$0"', foldersIn(box.home)[0]]);
      return { status: "lost", error_code: "FILE_NOT_FOUND" };
    },
    async "set-up"(box) {
      assert.equal((await here(box, "--cwd=/nowhere", "true")).success, false);
      return { status: "failed", error: "cannot enter the folder of --cwd, so nothing ran" };
    },
    async "a child"(box) {
      await here(box, "sleep 8 & echo left");
      return { status: "complete", stdout: "left\n" };
    },
  };
  await together(Object.keys(cases), async (name) => {
    await using box = await sandbox();
    const expected = await cases[name](box);
    assert.equal((await box.astu("wait")).code, expected.status === "complete" ? 0 : 3);
    assert.partialDeepStrictEqual((await box.tasks())[0], expected);
  });
});

Deno.test("a target keeps about --max-output, and astu stores what it would have", async () => {
  await together(["100", "600KiB", "0"], async (limit) => {
    await using box = await sandbox();
    const flags = [`--max-output=${limit}`, "seq 400000; touch done"];
    await here(box, ...flags);
    const [folder] = foldersIn(box.home);
    await until(() => existsSync(`${folder}/stdout.end`));
    const kept = readdirSync(folder).reduce((sum, name) => sum + Deno.statSync(`${folder}/${name}`).size, 0);
    assert.equal(kept < 700 << 10, limit !== "0");
    assert.equal((await box.astu("wait")).code, 0);
    const [detached] = await box.tasks();
    await box.astu("run", "-T", "local:", "--confirm=1", ...flags);
    assert.deepEqual(detached, (await box.tasks())[0]);
  });
});

Deno.test("a detached rollout goes on only while it is watched, and stops as a plain one does", async () => {
  await using fleet = await startFleet(5);
  const command = `echo {host} >>${fleet.dir}/ran; [ {host} != 127.0.1.3 ]`;
  const flags = ["-T", fleet.hosts.join(), "--confirm=5", "--detach", "--canary=1", "--batch=2", "--fail-fast"];
  assert.match((await fleet.astu("run", ...flags, command)).stderr, /starts 1 task now, and goes on only while/);
  await until(async () => (await fleet.astu("jobs")).stdout.includes("1 complete, 4 pending"));
  assert.match((await fleet.astu("lookup", "-T", "job:last?sent=false")).stderr, /has yet to start some/);
  assert.equal((await fleet.astu("cancel", "-T", "127.0.1.2", "--confirm=1")).code, 0);
  assert.match((await fleet.astu("wait")).stderr, /the rollout stopped/);
  assert.equal(await statuses(fleet), "complete,canceled,failed,canceled,canceled");

  assert.equal((await fleet.astu("resume", "--confirm=3")).code, 0);
  assert.equal((await fleet.astu("wait")).code, 1);
  assert.deepEqual(read(fleet, "ran").trim().split("\n").sort(), fleet.hosts);
});

Deno.test("a target that cannot be reached stays running, until it is collected or forgotten", async () => {
  await using fleet = await startFleet(2);
  await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=2", "--detach", "echo kept");
  const keys = Deno.readTextFileSync(fleet.authorizedKeys);
  fleet.write(fleet.authorizedKeys, "");
  const { code, stderr } = await fleet.astu("wait");
  assert.equal(code, 3);
  assert.match(stderr, /no word from 127\.0\.1\.\[1-2\], which counts as running/);
  assert.equal((await fleet.astu("cancel", "-T", "127.0.1.1", "--forget", "--confirm=1")).code, 0);
  assert.equal((await fleet.astu("gc", "--before=0s")).code, 0);
  assert.equal(await statuses(fleet), "lost,running");
  fleet.write(fleet.authorizedKeys, keys);
  await fleet.astu("wait");
  assert.equal((await fleet.tasks())[1].stdout, "kept\n");
});

Deno.test("a later job sweeps what has lain for 30 days, and nothing else", async () => {
  await using box = await sandbox();
  const [old, fresh] = ["01000000-old", "01000000-fresh"].map((name) =>
    box.write(`${box.home}/${STATE}/${name}/x`, "")
  );
  await box.exec(["touch", "-d", "31 days ago", old, `${old.slice(0, -2)}`]);
  await here(box, "true");
  assert.deepEqual([existsSync(old), existsSync(fresh)], [false, true]);
});

Deno.test({
  name: "a full disk on the target is named, before the start and after it",
  ignore: Deno.uid() !== 0,
  async fn() {
    await using box = await sandbox();
    const state = box.env.XDG_STATE_HOME = `${box.root}/small`;
    await box.exec(["sh", "-c", 'mkdir "$0" && mount -t tmpfs -o size=256k tmpfs "$0"', state]);
    box.resources.defer(() => new Deno.Command("umount", { args: ["-l", state] }).output());
    await here(box, "seq 200000; echo whole >done");
    assert.equal((await box.astu("wait")).code, 3);
    assert.partialDeepStrictEqual((await box.tasks())[0], { error_code: "HOST_DISK_FULL", exitcode: 0 });
    assert.equal(read(box, "done"), "whole\n");

    await box.exec(["sh", "-c", 'yes >"$0/filler"', state]);
    assert.equal((await here(box, "true")).error.code, "HOST_DISK_FULL");
    assert.equal((await box.tasks())[0].sent, false);
  },
});

Deno.test("attach shows progress and lines, and Ctrl-C only stops watching", async () => {
  await using box = await sandbox();
  await here(box, `echo first; ${awaiting(box)}; echo second`);
  await using terminal = await openTerminal(box, [...box.command, "attach"]);
  await terminal.waitFor(/localhost: first\n.*1 running/);
  await terminal.press("C-c");
  assert.equal(await terminal.exitCode(), 130);
  box.write("go", "");
  assert.equal((await box.astu("wait")).code, 0);
  assert.equal((await box.tasks())[0].stdout, "first\nsecond\n");
});

Deno.test("a job that runs in another terminal can be followed and canceled", async () => {
  await using fleet = await startFleet(3);
  const command = `echo up; touch ${fleet.dir}/{host}; ${awaiting(fleet)}`;
  const run = fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=3", "--concurrency=2", command);
  await until(() => existsSync(`${fleet.dir}/127.0.1.1`) && existsSync(`${fleet.dir}/127.0.1.2`));
  const attach = fleet.spawn("attach");
  const lines = attach.stdout.pipeThrough(new TextDecoderStream()).getReader();
  assert.match((await lines.read()).value, /^127\.0\.1\.[12]: up\n/);
  assert.equal((await fleet.astu("cancel", "-T", "127.0.1.[2-3]", "--confirm=2")).code, 0);
  fleet.write("go", "");
  assert.deepEqual([(await run).code, (await attach.status).code], [3, 3]);
  assert.equal(await statuses(fleet), "complete,failed,canceled");
  await Promise.all([lines.cancel(), attach.stderr.cancel()]);
});

Deno.test("after kills and dropped packets, each detached command has run once and arrived whole", () =>
  together([0, 1], (lane) => cutAndCollect(2, lane, 210 + lane)));

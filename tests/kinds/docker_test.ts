import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { clusterObstacle } from "../../scripts/lab/cluster/programs.ts";
import { startDocker } from "../../scripts/lab/docker/daemon.ts";
import { sandbox } from "../support/astu.ts";
import { checkDetached } from "../support/detached.ts";
import { openTerminal } from "../support/terminal.ts";
import { until } from "../support/wait.ts";

const ignore = clusterObstacle() !== undefined && Deno.env.get("CI") !== "true";

Deno.test("containers of a real dockerd are targets", { ignore }, async (t) => {
  await using daemon = await startDocker();
  await using box = await sandbox();
  const { docker, socket } = daemon;
  box.env.DOCKER_HOST = `unix://${socket}`;
  const shop = "--label=com.docker.compose.project=shop";
  const start = (name: string, ...flags: string[]) =>
    docker("run", "--detach", "--network=none", `--name=${name}`, `--hostname=${name}`, ...flags, "busybox");
  const [id] = await Promise.all([
    start("web1", shop, "--label=app=web"),
    start("web2", "--label=app=web"),
    start("store", shop),
    docker("create", "--network=none", "--name=idle", shop, "busybox"),
  ]);
  const lookup = async (...args: string[]) => (await box.astu("lookup", "--fold", ...args)).stdout.trim();
  const results = async (...fields: string[]) => (await box.tasks()).map((task) => fields.map((field) => task[field]));

  await t.step("by name, ID, label and project", async () => {
    assert.equal(await lookup("-T", "docker:?label=app=web"), "docker:web[1-2]");
    assert.equal(await lookup("-T", "docker:?project=shop&label=app"), "docker:web1");
    assert.equal(await lookup("-T", `docker:${id.slice(0, 12)}`, "-T", "docker:web[1-2]", "-x", "web2"), "docker:web1");
    const project = await box.astu("lookup", "-T", "docker:?project=shop!docker:web1");
    assert.equal(project.stdout, "docker:store\n");
    assert.match(project.stderr, /leaves out what has stopped: docker:idle/);
    assert.equal((await box.json("lookup", "-T", `docker://${id.slice(0, 4)}`)).error?.code, "HOST_NOT_FOUND");
    for (
      const word of ["docker:", "docker:?", "docker:?project=", "docker:?label=app=", "docker:?lable=a", "docker:a/b"]
    ) {
      assert.equal((await box.json("lookup", "-T", word)).error?.code, "TARGET_INVALID", word);
    }
    assert.equal((await box.astu("lookup", "-T", "docker:web1", "-x", "docker:wbe1")).code, 2);
  });

  await t.step("--user, which a container would ignore, is refused", async () => {
    const { error } = await box.json("run", "-T", "docker:web1,local:", "--user=nobody", "--confirm=2", "id");
    assert.match(error.suggestion, /--sudo-user nobody/);
    assert.equal(
      (await box.json("run", "-T", "docker:web1,127.0.0.1", "--user=nobody", "--dry-run", "id")).success,
      true,
    );
  });

  await t.step("a command is detached, and a restart of its container is told as one", async () => {
    await checkDetached(box, "-T", "docker:web1");
    await box.astu("run", "-T", "docker:web2", "--confirm=1", "--detach", "echo half; sleep 60");
    await until(async () => (await box.tasks())[0].stdout === "half\n");
    await docker("restart", "--time=0", "web2");
    assert.equal((await box.astu("wait")).code, 3);
    assert.deepEqual(await results("error_code", "stdout"), [["HOST_RESTARTED", "half\n"]]);
  });

  await t.step("a command has its stdin, streams and exit code, and the job is stored and exported", async () => {
    const command = "hostname; cat >&2; exit 3";
    await box.astuWith({ stdin: "in" }, "run", "-T", "docker:web1,docker:idle,docker:gone", "--confirm=3", command);
    assert.deepEqual(await results("target", "sent", "error_code"), [
      ["docker:web1", true, null],
      ["docker:idle", false, "TARGET_NOT_RUNNING"],
      ["docker:gone", false, "HOST_NOT_FOUND"],
    ]);
    assert.partialDeepStrictEqual(await box.tasks("-T", "docker:web1"), [{
      stdout: "web1\n",
      stderr: "in",
      exitcode: 3,
    }]);
    const [stdin, elsewhere] = [(await box.astu("export")).bytes, `--data-dir=${box.dir}/other`];
    await box.astuWith({ stdin }, elsewhere, "import", "-");
    assert.deepEqual(await box.tasks(elsewhere), await box.tasks());
    assert.match((await box.astu(elsewhere, "lookup", "-T", "job:last")).stderr, /may be another machine's/);

    await docker("start", "idle");
    const env = { DOCKER_HOST: `unix://${box.dir}/another.sock` };
    await box.astuWith({ env }, "resume", "--include-unreached", "--confirm=2");
    assert.deepEqual(await results("exitcode"), [[3], [3], [null]]);
  });

  await t.step("a timeout ends the command and its children", async () => {
    await box.astu("run", "-T", "docker:web1", "--confirm=1", "--timeout=2s", "echo up; sleep 771 & sleep 772");
    assert.deepEqual(await results("stdout", "error"), [["up\n", "timed out after 2s"]]);
    assert.doesNotMatch(await docker("exec", "web1", "ps"), /sleep 77/);
  });

  await t.step("a missing program is a failure, and unread stdin is none", async () => {
    await box.astu("run", "-T", "docker:web1", "--confirm=1", "--no-shell", "/absent");
    assert.deepEqual(await results("error_code"), [["DEPENDENCY_MISSING"]]);
    await box.astuWith({ stdin: new Uint8Array(5e6) }, "run", "-T", "docker:web1", "--confirm=1", "echo done");
    assert.deepEqual(await results("status", "stdout"), [["complete", "done\n"]]);
  });

  await t.step("files go in and come out whole", async () => {
    const bytes = new Uint8Array(randomBytes(3e6));
    box.write("blob", bytes);
    for (const words of [["push", "blob", "/tmp/"], ["pull", "/tmp/blob", "back"]]) {
      const { code, stderr } = await box.astu(
        words[0],
        "-T",
        "docker:?label=app=web",
        "--confirm=2",
        ...words.slice(1),
      );
      assert.equal(code, 0, stderr);
    }
    for (const name of ["web1", "web2"]) assert.deepEqual(Deno.readFileSync(`${box.dir}/back/${name}/blob`), bytes);
  });

  await t.step("a shell has the terminal's size, and gives its exit code", async () => {
    await using tty = await openTerminal(box, [...box.command, "shell", "docker:store"], { columns: 91, rows: 23 });
    await tty.waitFor(/#/);
    await tty.type("until stty size | grep 91; do sleep 0.1; done; exit 7\n");
    assert.equal(await tty.exitCode(), 7);
    assert.match(await tty.screen(), /^23 91/m);
  });

  await t.step("the socket is found as docker and podman find it, and is held to the sandbox", async () => {
    const ping = async (env: Record<string, string | undefined>, ...flags: string[]) => {
      const { stdout } = await box.astuWith(
        { env },
        "-o",
        "json",
        ...flags,
        "ping",
        "-T",
        "docker:web1",
        "--confirm=1",
      );
      const { success, error } = JSON.parse(stdout);
      return success || error.code;
    };
    const unset = { DOCKER_HOST: undefined };
    Deno.mkdirSync(`${box.dir}/podman`);
    Deno.symlinkSync(socket, `${box.dir}/podman/podman.sock`);
    assert.equal(await ping({ ...unset, XDG_RUNTIME_DIR: box.dir }), true);
    const config = `${box.dir}/config`;
    await docker(`--config=${config}`, "context", "create", "lab", `--docker=host=unix://${socket}`);
    assert.equal(await ping({ ...unset, DOCKER_CONFIG: config, DOCKER_CONTEXT: "lab" }), true);
    assert.equal(await ping({ DOCKER_HOST: "tcp://127.0.0.1:1" }), "CONFIG_INVALID");
    assert.equal(await ping({ DOCKER_HOST: `unix://${box.dir}/absent` }), "CONNECTION_FAILED");
    assert.equal(await ping({}, "--allow-net=127.0.0.1"), "PERMISSION_DENIED");
    assert.equal(await ping({}, `--allow-net=unix:${socket}`), true);
  });
});

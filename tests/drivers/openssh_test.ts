import assert from "node:assert/strict";
import { Log } from "../../src/base/log.ts";
import { OpensshDriver } from "../../src/drivers/openssh/driver.ts";
import { loadSshConfig } from "../../src/ssh/config/load.ts";
import { FIRST_HOST, NEVER, recordPhases, relay } from "../ssh/driving.ts";
import type { RunOptions } from "../support/astu.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { until } from "../support/wait.ts";
import { isRunning, PATIENT, SERVERS } from "./ssh_jobs.ts";

const flagsFor = (fleet: Fleet) => ["--transport=openssh", "-F", fleet.sshConfig, "--confirm=1", ...PATIENT];

async function task(fleet: Fleet, args: string[], options: RunOptions = {}) {
  const target = args.includes("-T") ? [] : ["-T", fleet.hosts[0]];
  const { code, stderr } = await fleet.astuWith(options, "run", ...flagsFor(fleet), ...target, ...args);
  assert.notEqual(code, 2, stderr);
  return (await fleet.tasks())[0];
}

for (const server of SERVERS) {
  Deno.test(`--transport openssh to ${server}`, async (t) => {
    await using fleet = await startFleet(1, { server });

    await t.step("keeps a command's 255, its stdin and its stderr, and no word of ssh's", async () => {
      const flags = ["--host-keys=accept-new", `--known-hosts=${fleet.dir}/new hosts`];
      const ran = await task(fleet, [...flags, "cat; echo oops >&2; exit 255"], { stdin: "in" });
      assert.partialDeepStrictEqual(ran, { exitcode: 255, error: null, stdout: "in", stderr: "oops\n" });
    });

    await t.step("gives a terminal that alters nothing", async () => {
      const ran = await task(fleet, ["--pty", "test -t 0 && cat"], { stdin: "a\nb" });
      assert.partialDeepStrictEqual(ran, { exitcode: 0, stdout: "a\nb", stderr: "" });
    });

    await t.step("kills on the host", async () => {
      const child = fleet.spawn("run", ...flagsFor(fleet), "-T", fleet.hosts[0], "--live", "sleep 600 & echo $!; wait");
      const { value } = await child.stdout.getReader().read();
      child.kill("SIGTERM");
      await child.status;
      await until(() => !isRunning(Number(/(\d+)\n/.exec(new TextDecoder().decode(value))![1])));
      assert.doesNotMatch((await fleet.tasks())[0].error!, /may still be running/);
    });
  });
}

Deno.test("--transport openssh", async (t) => {
  await using fleet = await startFleet(1);

  for (
    const [flags, error_code] of [
      [["-p", "1"], "SSH_CONNECTION_FAILED"],
      [["-l", "nobody-here"], "SSH_AUTH_FAILED"],
      [["-T", "127.0.0.99"], "SSH_HOST_KEY"],
      [["-T", "ssh://nowhere.test"], "HOST_NOT_FOUND"],
    ] as const
  ) {
    await t.step(`reports ${error_code}, with nothing sent`, async () => {
      const ran = await task(fleet, [...flags, "true"]);
      assert.partialDeepStrictEqual(ran, { error_code, sent: false, exitcode: null });
      assert.doesNotMatch(ran.error!, /\d|\.test/);
    });
  }

  await t.step("dials an address, and checks the key of its name", async () => {
    const known = fleet.write("named", `[one.test]:${fleet.port} ${fleet.hostKey}\n`);
    const { stdout } = await task(fleet, ["-T", "one.test", `--known-hosts=${known}`, "echo $SSH_CONNECTION"]);
    assert.equal(stdout?.split(" ")[2], "127.0.0.11");
  });

  await t.step("carries much data, and a kill, to one address of several", async () => {
    const target = ["-T", "two.test=127.0.0.13"];
    const stdin = "x".repeat(3_000_000);
    assert.ok((await task(fleet, [...target, "cat"], { stdin })).stdout === stdin);
    const { stdout, error } = await task(fleet, [...target, "--timeout=1", "echo $$; exec sleep 600"]);
    assert.doesNotMatch(error!, /may still be running/);
    await until(() => !isRunning(Number(stdout)));
  });

  await t.step("tells a signal from a cut", async () => {
    assert.partialDeepStrictEqual(await task(fleet, ["kill -9 $$"]), {
      status: "failed",
      error_code: "COMMAND_FAILED",
    });
    const isDue = () => Deno.readDirSync(fleet.dir).some(({ name }) => name === "cut");
    await using line = relay(fleet, (piece) => isDue() ? "cut" : piece);
    const ran = await task(fleet, ["-T", `127.0.0.1:${line.target.port}`, "--host-keys=off", `touch ${fleet.dir}/cut`]);
    assert.partialDeepStrictEqual(ran, { status: "lost", exitcode: null, stderr: "" });
  });

  await t.step("pings", async () => {
    await fleet.astu("ping", ...flagsFor(fleet), "-T", fleet.hosts[0]);
    assert.match((await fleet.tasks())[0].stdout!, /^SSH-2\.0-OpenSSH/);
  });

  await t.step("leaves no process and no file", async () => {
    const TMPDIR = `${fleet.root}/tmp`;
    Deno.mkdirSync(TMPDIR);
    const ran = await task(fleet, [`ls ${TMPDIR}/*`], { env: { TMPDIR } });
    assert.match(ran.stdout!, /^0$/m);
    assert.deepEqual([...Deno.readDirSync(TMPDIR)], []);
    assert.ok(!(await fleet.exec(["ps", "-eww", "-o", "args="])).stdout.includes(TMPDIR));
  });

  await t.step("is refused before the plan without an ssh, and in the sandbox", async () => {
    const args = ["run", "-o", "json", ...flagsFor(fleet), "-T", fleet.hosts[0]];
    const missing = await fleet.astuWith({ env: { PATH: fleet.dir } }, ...args, "true");
    assert.deepEqual([missing.code, JSON.parse(missing.stdout).error.code], [2, "DEPENDENCY_MISSING"]);
    const confined = await fleet.astu(...args, "--allow-net=127.0.1.1", "true");
    assert.deepEqual([confined.code, JSON.parse(confined.stdout).error.code], [2, "PERMISSION_DENIED"]);
  });
});

Deno.test("--transport openssh does not take a log-in with another key for proof of the one asked for", async () => {
  await using fleet = await startFleet(1);
  const stranger = `${fleet.dir}/stranger`;
  await generateKey(stranger, "ed25519");
  const config = loadSshConfig({
    file: fleet.sshConfig,
    home: fleet.home,
    localUser: fleet.user,
    env: {},
    connectTimeoutMs: 0,
  });
  await using driver = await OpensshDriver.start(config, new Log());
  const open = (onlyKey: string) => driver.open(FIRST_HOST, recordPhases(), NEVER, { onlyKey });
  await using _session = await open(fleet.keyFile);
  await assert.rejects(open(stranger), { code: "SSH_AUTH_FAILED" });
});

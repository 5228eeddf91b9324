import assert from "node:assert/strict";
import { connect, createServer, type Socket } from "node:net";
import { fromRoot } from "../../scripts/root.ts";
import { NO_SECRETS } from "../../src/base/secrets.ts";
import { planJob } from "../../src/jobs/plan_job.ts";
import type { Access } from "../../src/jobs/request.ts";
import { TargetFinder } from "../../src/jobs/target_finder.ts";
import { Workspace } from "../../src/jobs/workspace.ts";
import { openWorkspace } from "../../src/library/open_workspace.ts";
import { StoredJob } from "../../src/library/stored_job.ts";
import { accessFromOptions, requestOf, runActionOf, targetRequestOf } from "../../src/library/to_request.ts";
import { Astu } from "../../src/mod.ts";
import { findJob } from "../../src/store/queries/jobs.ts";
import { type Fleet, startFleet, TESTER_PASSWORD } from "../support/fleet.ts";
import { testOn } from "../support/servers.ts";
import { until } from "../support/wait.ts";

/** Its second word is the client's port, which names the connection. */
const WHICH = "echo $SSH_CONNECTION";

/** Jobs as the console runs them. */
function holding(fleet: Fleet, ssh: Partial<Access["ssh"]> = {}) {
  using plain = openWorkspace({ dataDir: fleet.dataDir });
  const workspace = new Workspace(plain.settings);
  workspace.holdConnections({ failFast: true });
  const base = accessFromOptions({ configFile: fleet.sshConfig });
  const access = { ...base, ssh: { ...base.ssh, ...ssh } };
  return {
    async run(command: string, targets = fleet.hosts[0], timeoutMs?: number) {
      const { signal } = new AbortController();
      const found = await new TargetFinder(workspace, { targets: targetRequestOf(targets, {}), access }).find(signal);
      const request = requestOf(runActionOf(command, { targets }), { timeoutMs }, access);
      const planned = await planJob(workspace, request, { found, warn() {} });
      await using loaded = await planned.load(NO_SECRETS);
      await loaded.start({ listeners: [], drain: signal, kill: signal });
      const [task] = new StoredJob(workspace.store, findJob(workspace.store(), planned.id)).tasks();
      return task;
    },
    [Symbol.asyncDispose]: () => workspace[Symbol.asyncDispose](),
  };
}

/** A way to the fleet's server that can go silent. Connections that were open by then stay silent. */
async function relayTo(fleet: Fleet) {
  const sockets: Socket[] = [];
  const server = createServer((client) => {
    relay.accepted++;
    sockets.push(client.on("error", () => {}));
    if (relay.isSilent) return;
    const onward = connect(fleet.port, "127.0.0.1").on("error", () => {});
    sockets.push(onward);
    client.pipe(onward).pipe(client);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const relay = {
    target: `127.0.0.1:${(server.address() as { port: number }).port}`,
    accepted: 0,
    isSilent: false,
    freeze: () => sockets.forEach((socket) => socket.unpipe()),
    cut: () => sockets.forEach((socket) => socket.destroy()),
    [Symbol.dispose]: () => void (relay.cut(), server.close()),
  };
  return relay;
}

const isRunning = (pattern: string) => new Deno.Command("pgrep", { args: ["-f", pattern] }).outputSync().success;

testOn(
  ["openssh9", "dropbear"],
  "later jobs log in no more, and a timeout ends only its own command",
  async (server) => {
    await using fleet = await startFleet(2, { server });
    await Promise.all((["builtin", "openssh"] as const).map(async (transport, index) => {
      await using jobs = holding(fleet, { transport });
      const run = (command: string, timeoutMs?: number) => jobs.run(command, fleet.hosts[index], timeoutMs);
      const { stdout } = await run(WHICH);
      assert.match(stdout!, /^127/);
      assert.equal((await run(WHICH)).stdout, stdout, transport);
      const [left, killed] = [1, 2].map((n) => `sleep 20.${Deno.pid}${index}${n}`);
      const pid = Number((await run(`${left} >/dev/null 2>&1 & echo $!`)).stdout);
      assert.equal((await run(`${killed}; true`, 2500)).error?.code, "TIMEOUT");
      assert.deepEqual([isRunning(`^${left}`), isRunning(`^${killed}`)], [true, false], transport);
      Deno.kill(pid);
    }));
    assert.equal(isRunning(`^ssh .*${fleet.sshConfig}`), false);
  },
);

Deno.test("a dead connection is replaced unsent, and a silent host fails later jobs at once until it is back", async () => {
  await using fleet = await startFleet(1);
  const routes = [{}, { transport: "openssh" }, { jump: "relay" }] as const;
  await Promise.all(routes.map(async (route, index) => {
    using relay = await relayTo(fleet);
    const jump = "jump" in route ? relay.target : undefined;
    await using jobs = holding(fleet, { ...route, jump, hostKeys: "off", connectTimeoutMs: 2000 });
    const run = () => jobs.run(`echo >>${fleet.dir}/${index}`, jump ? fleet.hosts[0] : relay.target);
    for (const harm of [() => {}, () => {}, relay.cut, relay.freeze]) {
      harm();
      assert.equal((await run()).error, null);
    }
    assert.deepEqual([relay.accepted, Deno.readTextFileSync(`${fleet.dir}/${index}`).length], [3, 4]);
    relay.isSilent = true;
    relay.cut();
    const { error } = await run();
    assert.equal(error?.code, "SSH_TIMEOUT");
    relay.isSilent = false;
    assert.partialDeepStrictEqual(await run(), { sent: false, error });
    await until(async () => (await run()).error === null);
  }));
});

Deno.test("a changed ssh_config gets a new connection, and a refused password is not sent again", async () => {
  await using fleet = await startFleet(2, { sshdConfig: ["PasswordAuthentication yes"] });
  const rest = Deno.readTextFileSync(fleet.sshConfig);
  await using jobs = holding(fleet);
  for (const host of fleet.hosts) {
    fleet.write(fleet.sshConfig, `Host moving\n  HostName ${host}\nHost *\n${rest}`);
    assert.equal((await jobs.run(WHICH, "ssh://moving")).stdout?.split(" ")[2], host);
  }
  const sshOptions = ["PreferredAuthentications=password"];
  const ssh = { configFile: fleet.sshConfig, sshOptions, password: `not ${TESTER_PASSWORD}` };
  await using astu = new Astu({ dataDir: fleet.dataDir, ssh });
  for (let job = 0; job < 2; job++) {
    assert.equal((await astu.run("true", { targets: `tester@${fleet.hosts[0]}` })).success, false);
  }
  assert.equal(Deno.readTextFileSync(fleet.sshdLog).match(/Failed password/g)?.length, 1);
});

Deno.test("a program that never disposes its Astu shares connections, and still ends", async () => {
  await using fleet = await startFleet(3);
  const [direct, jumped, proxied] = fleet.hosts;
  const lines = [`Host ${jumped}`, `ProxyJump ${direct}`, `Host ${proxied}`]
    .concat(`ProxyCommand ssh -F ${fleet.sshConfig} -W %h:%p ${direct}`, "Host *");
  fleet.write(fleet.sshConfig, `${lines.join("\n")}\n${Deno.readTextFileSync(fleet.sshConfig)}`);
  const program = fleet.write(
    "program.ts",
    `import { Astu } from "${fromRoot("src/mod.ts")}";
    const astu = new Astu(${JSON.stringify({ dataDir: fleet.dataDir, ssh: { configFile: fleet.sshConfig } })});
    for (const _ of [1, 2]) {
      const job = await astu.run("${WHICH}", { targets: "${fleet.hosts}" });
      console.log(job.success, JSON.stringify([...job.tasks()].map(({ stdout }) => stdout)));
    }`,
  );
  const args = ["run", "-A", "--config", fromRoot("deno.json"), program];
  const { code, stdout } = await new Deno.Command(Deno.execPath(), { args, signal: AbortSignal.timeout(30_000) })
    .output();
  const [first, second] = new TextDecoder().decode(stdout).split("\n");
  assert.deepEqual([code, first.slice(0, 4), second], [0, "true", first]);
  assert.equal(JSON.parse(first.slice(5)).length, 3);
  await until(() => !isRunning(`^ssh .*${fleet.sshConfig}`));
});

import assert from "node:assert/strict";
import { listen, relay } from "../ssh/driving.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";
import { until } from "../support/wait.ts";
import { count, isRunning, logIns, PATIENT, SERVERS } from "./ssh_jobs.ts";

/** Makes `jump` known to `fleet` as `name`. */
function addJump(fleet: Fleet, jump: Fleet, name: string, ...lines: string[]): void {
  const block = [`HostName ${jump.hosts[0]}`, `Port ${jump.port}`, `IdentityFile ${jump.keyFile}`, ...lines];
  const own = [`Host ${name}`, ...block, `UserKnownHostsFile ${jump.knownHosts}`].join("\n");
  fleet.write(fleet.sshConfig, `${own}\n${Deno.readTextFileSync(fleet.sshConfig)}`);
}

async function failure(fleet: Fleet, ...args: string[]): Promise<[string | null, string | null]> {
  await fleet.astu("run", "--confirm=1", ...PATIENT, ...args, "true");
  const [{ error_code, error, sent }] = await fleet.tasks();
  assert.equal(sent, false);
  return [error_code, error];
}

Deno.test("80 hosts behind a jump host with the default MaxStartups", async (t) => {
  await using fleet = await startFleet(80);
  await using jump = await startFleet(1, { sshdConfig: ["MaxStartups 10:30:100"] });
  addJump(fleet, jump, "gate");
  for (const [transport, hosts, jumpLogIns] of [["builtin", 80, 1], ["openssh", 24, 25]] as const) {
    await t.step(`each run once, with --transport ${transport}`, async () => {
      const tally = `${fleet.dir}/${transport}`;
      const flags = ["-T", `127.0.1.[1-${hosts}]`, `--confirm=${hosts}`, `--transport=${transport}`, ...PATIENT];
      const run = await fleet.astu("run", "-F", fleet.sshConfig, "-J", "gate", ...flags, `echo {host} >>${tally}`);
      assert.equal(run.code, 0, run.stdout + run.stderr);
      assert.deepEqual(Deno.readTextFileSync(tally).trim().split("\n").sort(), fleet.hosts.slice(0, hosts).sort());
      assert.equal(logIns(jump), jumpLogIns);
    });
  }
});

for (const server of SERVERS) {
  Deno.test(`a chain of ${server} jump hosts carries large streams, and a ping`, async () => {
    await using fleet = await startFleet(1, { server });
    await using outer = await startFleet(1, { server });
    await using inner = await startFleet(1, { server });
    addJump(fleet, outer, "outer");
    addJump(fleet, inner, "inner", "ProxyJump outer");
    const flags = ["-T", fleet.hosts[0], "-J", "inner", "--confirm=1", ...PATIENT];
    const stdin = "0123456789abcdef".repeat(400_000);
    const run = await fleet.astuWith({ stdin }, "run", ...flags, "cat");
    assert.equal(run.code, 0, run.stdout + run.stderr);
    assert.ok((await fleet.tasks())[0].stdout === stdin);
    assert.deepEqual([outer, inner].map(logIns), [1, 1]);
    await fleet.astu("ping", ...flags);
    assert.match((await fleet.tasks())[0].stdout!, /^SSH-2\.0-/);
  });
}

Deno.test("a route that fails", async (t) => {
  await using fleet = await startFleet(30);
  await using shut = await startFleet(1, { sshdConfig: ["AllowTcpForwarding no"] });
  addJump(fleet, shut, "shut");
  addJump(fleet, shut, "knot", "ProxyJump knot");
  const target = ["-T", fleet.hosts[0]];

  for (
    const [flags, code, message] of [
      [["-J", "127.0.1.2:1,127.0.1.3"], "SSH_CONNECTION_FAILED", /^jump host 1 of 2: connection refused$/],
      [["-J", "127.0.1.2,127.0.1.3:1"], "SSH_CONNECTION_FAILED", /^jump host 2 of 2: connection refused/],
      [["-J", "127.0.1.2,127.0.0.99"], "SSH_HOST_KEY", /^jump host 2 of 2: /],
      [["-J", "nobody-here@127.0.1.2"], "SSH_AUTH_FAILED", /^jump host 1 of 1: /],
      [["-J", "127.0.1.2", "-p", "1"], "SSH_CONNECTION_FAILED", /^connection refused \(behind jump host 1\)$/],
      [["-J", "shut"], "SSH_CONNECTION_FAILED", /^jump host 1 does not allow forwarding$/],
      [["-J", "knot"], "CONFIG_INVALID", /loop/],
    ] as const
  ) {
    await t.step(`says where: ${flags.join(" ")}`, async () => {
      const [actual, error] = await failure(fleet, ...target, ...flags);
      assert.match(error!, message);
      assert.equal(actual, code);
    });
  }

  await t.step("tries a dead jump host for the job, not for each task, and again for --retries", async () => {
    let tries = 0;
    await using dead = listen(() => Promise.resolve(tries++));
    const flags = ["-J", `127.0.0.1:${dead.target.port}`, "--concurrency=3"];
    await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=30", ...flags, "true");
    assert.ok(tries >= 1 && tries <= 3, `${tries} tries`);
    tries = 0;
    await failure(fleet, ...target, ...flags, "--retries=2");
    assert.equal(tries, 3);
  });

  await t.step("loses the task on a jump connection that breaks, and connects again for the next", async () => {
    const marker = `${fleet.dir}/cut`;
    let cuts = 0;
    const isDue = () => cuts === 0 && Deno.readDirSync(fleet.dir).some(({ name }) => name === "cut");
    await using line = relay(fleet, (piece) => isDue() && ++cuts ? "cut" : piece);
    const flags = ["-J", `127.0.0.1:${line.target.port}`, "--host-keys=off", "--concurrency=1", ...PATIENT];
    await fleet.astu("run", "-T", "127.0.1.[1-2]", "--confirm=2", ...flags, `touch ${marker}; echo up`);
    const tasks = await fleet.tasks();
    assert.deepEqual(tasks.map(({ status }) => status), ["lost", "complete"]);
    assert.match(tasks[0].error!, /jump host 1 broke/);
  });

  await t.step("refuses a host outside the sandbox, though its jump host is inside", async () => {
    const flags = ["--allow-net=127.0.1.1,127.0.1.2", "-J", "127.0.1.2", ...PATIENT];
    await fleet.astu("run", "-T", "127.0.1.1,127.0.1.3", "--confirm=2", ...flags, "true");
    assert.deepEqual((await fleet.tasks()).map((task) => task.error_code), [null, "PERMISSION_DENIED"]);
  });
});

Deno.test("ProxyCommand", async (t) => {
  await using fleet = await startFleet(2);
  const via = (command: string) => ["-T", fleet.hosts[0], `--ssh-option=ProxyCommand=${command}`];

  await t.step("carries the connection, and leaves no child behind", async () => {
    const pid = `${fleet.dir}/pid`;
    const proxy = `sh -c 'sleep 600 >/dev/null 2>&1 & echo $! >${pid}; ssh -F ${fleet.sshConfig} -W %h:%p 127.0.1.2'`;
    const run = await fleet.astu("run", ...via(proxy), "--confirm=1", ...PATIENT, "echo up");
    assert.equal(run.code, 0, run.stdout + run.stderr);
    assert.equal(count(fleet.log(), /Accepted publickey/g), 2);
    await until(() => !isRunning(Number(Deno.readTextFileSync(pid))));
  });

  await t.step("has its stderr in the suggestion", async () => {
    const { error } = await fleet.json("run", ...via("sh -c 'echo token expired >&2; exit 9'"), "--confirm=1", "true");
    assert.equal((await fleet.tasks())[0].error, "the ProxyCommand failed");
    assert.match(error!.suggestion, /token expired/);
  });

  await t.step("is refused in the sandbox", async () => {
    const [code] = await failure(fleet, ...via(`touch ${fleet.dir}/ran`), "--allow-net=127.0.1.1");
    assert.equal(code, "PERMISSION_DENIED");
    assert.throws(() => Deno.statSync(`${fleet.dir}/ran`));
  });
});

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import type { Fleet } from "../../../tests/support/fleet.ts";
import { benchFleet, CONCURRENCY, warmTools } from "../bench_fleet.ts";
import { DelayRelay, routeThrough } from "../delay_relay.ts";
import { cpuMsOf, shareOfCore } from "../measure.ts";
import { median, race, type Result } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { COMMAND, sshTools } from "../ssh_tools.ts";

/** Two rounds of keep-alives. */
const IDLE_SECONDS = 62;
const ROUND_TRIP_MS = 50;
const FAR_HOSTS = 20;

/** What a line costs once its connections are held, and what it costs to hold them. */
export const consoleLines: Scenario = {
  name: "console",
  async run({ astu, hosts = 500, runs = 5 }) {
    await using box = await benchFleet(astu, hosts);
    await warmTools(box, ["astu"]);
    const { first, later, idle } = await sit(box, box.hosts, runs, IDLE_SECONDS);
    const clush = await warmClush(box, runs);
    using relay = new DelayRelay(box.port, ROUND_TRIP_MS);
    routeThrough(box, relay);
    const far = (await sit(box, box.hosts.slice(0, FAR_HOSTS), runs)).later;
    return {
      method:
        `${hosts} hosts, one \`echo\` a line. The median of ${runs} later lines. Memory is the proportional set ` +
        `size, of the console or of clush's masters, with clush's own peak. Then ${FAR_HOSTS} hosts behind a relay.`,
      results: [later, first, clush, { ...far, name: `astu, a later line behind ${ROUND_TRIP_MS} ms` }],
      baseline: later,
      goals: [
        { name: "A later line, against the first", value: later.wallMs / first.wallMs, limit: 0.25 },
        { name: "A later line, against clush", value: later.wallMs / clush.wallMs, limit: 0.5 },
        { name: "Memory, against clush and its masters", value: later.peakMb / clush.peakMb, limit: 0.1 },
        { name: "A later line, in round trips", value: far.wallMs / ROUND_TRIP_MS, limit: 3 },
        { name: "Idle, in % of a core", value: idle, limit: 1 },
      ],
    };
  },
};

/** Times each line from its sending to its summary, and then checks what its job stored. */
async function sit(
  box: Fleet,
  hosts: string[],
  runs: number,
  idleSeconds = 0,
): Promise<{ first: Result; later: Result; idle: number }> {
  const [astu] = sshTools(box, hosts, CONCURRENCY);
  const child = box.start(astu.argv.slice(0, -1).with(box.command.length, "console"), {}, "piped");
  child.stdout.pipeTo(new WritableStream());
  const [stdin, stderr] = [child.stdin.getWriter(), child.stderr.pipeThrough(new TextDecoderStream()).getReader()];
  const lines: { wallMs: number; cpuMs: number; said: string }[] = [];
  while (lines.length <= runs) {
    const [cpuBefore, sentAt] = [cpuMsOf(child.pid), performance.now()];
    await stdin.write(new TextEncoder().encode(`${COMMAND}\n`));
    let said = "";
    while (!/, job \S+\s/.test(said)) said += (await stderr.read()).value ?? assert.fail(`the console ended: ${said}`);
    lines.push({ wallMs: performance.now() - sentAt, cpuMs: cpuMsOf(child.pid) - cpuBefore, said });
    await sleep(500);
  }
  const peakMb = proportionalMb(child.pid);
  const idle = idleSeconds && await shareOfCore(child.pid, idleSeconds);
  await stdin.close();
  assert.equal((await child.status).code, 0);
  await stderr.cancel();
  for (const { said } of lines) await astu.verify({ code: 0, stdout: "", stderr: said, bytes: new Uint8Array() });
  const [first, ...rest] = lines;
  const [wallMs, cpuMs] = [median(rest.map(({ wallMs }) => wallMs)), median(rest.map(({ cpuMs }) => cpuMs))];
  return {
    first: { name: "astu, the first line", wallMs: first.wallMs, cpuMs: first.cpuMs, peakMb },
    later: { name: "astu, a later line", wallMs, cpuMs, peakMb },
    idle,
  };
}

export async function warmClush(box: Fleet, runs: number): Promise<Result> {
  const folder = Deno.makeTempDirSync({ dir: "/tmp" });
  const cold = sshTools(box, box.hosts, CONCURRENCY).find(({ name }) => name === "clush")!;
  const at = cold.argv.indexOf("-o") + 1;
  const options = `${cold.argv[at]} -o ControlMaster=auto -o ControlPersist=600 -o ControlPath=${folder}/%%h`;
  const clush = { ...cold, name: "clush, with warm masters", argv: cold.argv.with(at, options) };
  const masters = async (): Promise<number[]> =>
    (await box.exec(["pgrep", "-f", `^ssh: ${folder}/`])).stdout.match(/\d+/g)?.map(Number) ?? [];
  try {
    await race(box, [clush], 1);
    const [result] = await race(box, [clush], runs);
    const pids = await masters();
    assert.equal(pids.length, box.hosts.length);
    return { ...result, peakMb: pids.reduce((sum, pid) => sum + proportionalMb(pid), result.peakMb) };
  } finally {
    for (const pid of await masters()) Deno.kill(pid);
    Deno.removeSync(folder, { recursive: true });
  }
}

/** Shared pages count once between all who share them, where resident sizes would count them for each master. */
export function proportionalMb(pid: number): number {
  return Number(/^Pss:\s+(\d+)/m.exec(Deno.readTextFileSync(`/proc/${pid}/smaps_rollup`))![1]) * 1024 / 1e6;
}

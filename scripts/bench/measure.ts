import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Outcome, RunOptions, Sandbox } from "../../tests/support/astu.ts";
import type { Argv } from "../process.ts";

export interface Cost {
  readonly wallMs: number;
  /** User and system time, of the tool and every child that it waited for. */
  readonly cpuMs: number;
  /** The largest single process. That is all of astu, and less than all of a tool that forks. */
  readonly peakMb: number;
}

/**
 * GNU time gives the memory, but rounds times to 10 ms; and a clock in this process would add its own overhead to
 * both sides of a ratio. Bash times the command alone, to the millisecond.
 */
const TIMED = 'TIMEFORMAT="%3R %3U %3S"; { time "$@" 2>&3 3>&-; } 3>&2 2>"$0"';

/** Runs a command, and gives what it cost. */
export async function measure(box: Sandbox, argv: Argv, options?: RunOptions): Promise<[Cost, Outcome]> {
  const [memoryFile, timesFile] = [join(box.root, "memory"), join(box.root, "times")];
  const meters = ["time", "--quiet", "--format=%M", `--output=${memoryFile}`, "bash", "-c", TIMED, timesFile];
  const outcome = await box.exec([...meters, ...argv], { timeoutMs: 30 * 60_000, ...options });
  const [wallMs, user, system] = (await Deno.readTextFile(timesFile)).split(" ").map((text) => Number(text) * 1000);
  const kibibytes = Number(await Deno.readTextFile(memoryFile));
  return [{ wallMs, cpuMs: user + system, peakMb: kibibytes * 1024 / 1e6 }, outcome];
}

/** The unit of the times in /proc. */
const TICK_MS = 10;

/** The user and system time of a running process so far. */
export function cpuMsOf(pid: number): number {
  const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).replace(/.*\) /s, "").split(" ").slice(11);
  return (Number(user) + Number(system)) * TICK_MS;
}

/** The percentage of one core that a process uses over the next so many seconds. */
export async function shareOfCore(pid: number, seconds: number): Promise<number> {
  const before = cpuMsOf(pid);
  await sleep(seconds * 1000);
  return 100 * (cpuMsOf(pid) - before) / (seconds * 1000);
}

import type { Threading } from "../engine/threads/pool.ts";
import type { Arguments } from "./arguments.ts";
import type { Cli } from "./cli.ts";
import { THREADS } from "./flags/launch.ts";
import type { Prepared } from "./launch.ts";
import type { WorkerSetUp } from "./task_worker.ts";
import { WORKER_NAME } from "./worker_name.ts";

/** The main thread stores every result, and beyond this many workers it cannot keep up. */
const MOST_THREADS = 8;
/** A smaller job ends before a worker has repaid its start. */
const FEWEST_TARGETS = 100;

/** How a job may use worker threads, if at all. */
export function threadingFor({ plan, ssh, secrets }: Prepared, args: Arguments, cli: Cli): Threading | undefined {
  const { action, settings, targets } = plan;
  const exactly = args.get(THREADS);
  if (exactly === 0 || (exactly === undefined && targets.length < FEWEST_TARGETS)) return undefined;
  // What keeps a wrong password from locking an account counts the tries of one thread.
  if (!action.portable || secrets.askPass || secrets.askSudoPass || secrets.passwordFile) {
    const what = action.portable ? "a job with a password" : action.name;
    if (exactly) cli.out.warn(`${what} runs on one thread, whatever --threads says`);
    return undefined;
  }
  const { env, sandboxed, logFilter } = cli;
  const setUp: WorkerSetUp = { action: action.name, options: action.options, settings, ssh, env, sandboxed, logFilter };
  return {
    exactly,
    most: Math.min(cli.machine.processors - 1, MOST_THREADS),
    setUp,
    // It inherits this thread's permissions, and so the sandbox.
    spawn: () => new Worker(cli.entry, { type: "module", name: WORKER_NAME }),
    writeLog: (line) => cli.writeLog(line),
    started: (count) => cli.log.write("info", `worker threads: ${count}`),
    cpuTime() {
      // deno-lint-ignore no-process-global
      const { user, system } = process.cpuUsage();
      return (user + system) / 1000;
    },
  };
}

import type { Threading } from "../engine/threads/pool.ts";
import { hostOf } from "../targets/format.ts";
import { isSshHost } from "../targets/target.ts";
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
export function threadingFor(prepared: Prepared, args: Arguments, cli: Cli): Threading | undefined {
  const { plan: { action, settings, targets }, ssh } = prepared;
  const exactly = args.get(THREADS);
  if (exactly === 0 || (exactly === undefined && targets.length < FEWEST_TARGETS)) return undefined;
  if (!targets.some(({ target }) => isSshHost(target))) return undefined;
  const obstacle = obstacleIn(prepared, exactly !== undefined);
  if (obstacle) {
    if (exactly) cli.out.warn(`${obstacle} runs on one thread, whatever --threads says`);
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

/** Each thread reads its own files, and keeps its own count of log-ins. This is the kind of job that cannot bear that. */
function obstacleIn({ plan, ssh, sshConfig, secrets }: Prepared, asked: boolean): string | undefined {
  if (!plan.action.portable) return plan.action.name;
  if (secrets.askPass || secrets.askSudoPass || secrets.passwordFile) return "a job with a password";
  if (sshConfig.hasSearchedDomains) return "a job that searches CanonicalDomains";
  const files = new Set(ssh.file === undefined || ssh.file === "none" ? [] : [ssh.file]);
  for (const { target } of plan.targets) {
    if (!isSshHost(target)) continue;
    const host = sshConfig.settings(hostOf(target), target);
    if (host.proxy !== undefined && !asked) return "a job with a jump host";
    for (
      const list of [
        host.identityFiles,
        host.certificateFiles,
        host.userKnownHostsFiles,
        host.globalKnownHostsFiles,
        host.revokedHostKeys,
      ]
    ) {
      for (const file of list) files.add(file);
    }
  }
  // To a second reader it would be empty, and a list of revoked keys would revoke none.
  return files.values().some(isPipe) ? "a job that reads a pipe for its keys or config" : undefined;
}

function isPipe(path: string): boolean {
  if (path === "/dev/null") return false;
  try {
    return !Deno.statSync(path).isFile;
  } catch (error) {
    return !(error instanceof Deno.errors.NotFound);
  }
}

import type { Threading } from "../engine/threads/pool.ts";
import { hostOf } from "../targets/format.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";
import type { Plan } from "../engine/plan.ts";
import type { SshConfig } from "../ssh/config/load.ts";
import type { StoredRequest } from "./request.ts";
import type { WorkerSetUp } from "./task_worker.ts";
import { WORKER_NAME } from "./worker_name.ts";
import type { Workspace } from "./workspace.ts";

/** The main thread stores every result, and beyond this many workers it cannot keep up. */
const MOST_THREADS = 8;
/** A smaller job ends before a worker has repaid its start. */
const FEWEST_TARGETS = 100;

interface ThreadedJob {
  readonly request: StoredRequest;
  readonly plan: Plan;
  readonly targets: readonly Resolved[];
  readonly sshConfig: SshConfig;
  warn(message: string): void;
}

/** How a job may use worker threads, if at all. */
export function threadingFor(workspace: Workspace, job: ThreadedJob, exactly?: number): Threading | undefined {
  const { request, targets, warn } = job;
  const { env, folder, log, sandboxed, workers } = workspace.settings;
  if (!workers || exactly === 0 || (exactly === undefined && targets.length < FEWEST_TARGETS)) return undefined;
  if (!targets.some(isSshHost)) return undefined;
  const obstacle = workspace.holding ? "a job on held connections" : obstacleIn(job, exactly !== undefined);
  if (obstacle) {
    if (exactly) warn(`${obstacle} runs on one thread, whatever --threads says`);
    return undefined;
  }
  const { entry, logFilter, writeLog } = workers;
  const setUp: WorkerSetUp = { request, env, dataDir: folder.path, sandboxed, logFilter };
  return {
    exactly,
    most: Math.min(workspace.machine.processors - 1, MOST_THREADS),
    setUp,
    // It inherits this thread's permissions, and so the sandbox.
    spawn: () => new Worker(entry, { type: "module", name: WORKER_NAME }),
    writeLog,
    started: (count) => log.write("info", `worker threads: ${count}`),
    cpuTime() {
      // deno-lint-ignore no-process-global
      const { user, system } = process.cpuUsage();
      return (user + system) / 1000;
    },
  };
}

/** Each thread reads its own files, and keeps its own count of log-ins. This is the kind of job that cannot bear that. */
function obstacleIn(
  { plan, request: { access: { ssh, secrets } }, sshConfig }: ThreadedJob,
  asked: boolean,
): string | undefined {
  if (!plan.action.portable) return plan.action.name;
  if (plan.gates ?? plan.action.undo) return "a job with a check or a hook";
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

import { formatDuration } from "../base/time/duration.ts";
import { AstuError, toAstuError } from "../base/error.ts";
import { sleep, startTimer } from "../base/time/timer.ts";
import type { Phases } from "../drivers/driver.ts";
import type { TaskContext } from "../engine/action.ts";
import { HostShell, type Wrappers } from "./host_shell.ts";
import type { HostPackageManager } from "./managers/manager.ts";
import type { RebootNeed } from "./result.ts";
import { stepDetails, stepError } from "./step_error.ts";

export const CHECK_COMMAND = "the package manager asks for a reboot, or a kernel in /boot is newer than the boot";
export const REBOOT_COMMAND = "reboot";

/** A host that goes down may never close its connections, so no one try may use up the whole wait. */
const ONE_TRY_MS = 30_000;
const BETWEEN_TRIES_MS = 2000;

/** Debian writes no reboot-required for a new kernel, unless unattended-upgrades is installed. */
const check = ({ rebootCheck }: HostPackageManager): string =>
  `booted=$(sed -n 's/^btime //p' /proc/stat)
${rebootCheck}
find /boot -maxdepth 1 -type f -name 'vmlinu[xz]-*' -newerct "@$booted" -printf 'required\\nfor %f\\n' 2>/dev/null
! command -v needrestart >/dev/null || echo needrestart
echo checked`;

export async function checkReboot(
  shell: HostShell,
  manager: HostPackageManager,
): Promise<RebootNeed & { readonly hasNeedrestart: boolean }> {
  const { code, stdout } = await shell.asUser(check(manager));
  if (!stdout.endsWith("checked\n")) {
    const suggestion = "'astu output stderr' shows what the host said.";
    throw stepError({ code: "COMMAND_FAILED", message: "the check for a reboot did not finish", suggestion }, {
      exitcode: code,
    });
  }
  const reasons = new Set(Array.from(stdout.matchAll(/^for (.+)$/gm), ([, reason]) => reason));
  return { required: /^required$/m.test(stdout), reasons: [...reasons], hasNeedrestart: /^needrestart$/m.test(stdout) };
}

/** Tells the host to reboot, and returns the ID of the boot that is ending. */
export async function startReboot(shell: HostShell, signal: AbortSignal): Promise<string> {
  const bootId = await readBootId(shell, signal);
  const answer = await within(ONE_TRY_MS, signal, (signal) => shell.asRoot(REBOOT_COMMAND, signal)).catch((thrown) => {
    // The connection may well end before the command is seen to.
    if (signal.aborted || !stepDetails(toAstuError(thrown)).unseen) throw thrown;
  });
  // Above 128, the shutdown's own signal has ended it.
  if (!answer || answer.code === 0 || answer.code > 128) return bootId;
  const suggestion = "'astu output stderr' shows what it said.";
  throw stepError({ code: "COMMAND_FAILED", message: "the host refused to reboot", suggestion }, {
    exitcode: answer.code,
    detail: answer.transcript.trim().split("\n").at(-1) || undefined,
  });
}

/** Logs in again and again, until the host has another boot ID than `before`. 0 is no limit. */
export async function awaitBoot(task: TaskContext, wrappers: Wrappers, before: string, timeout: number): Promise<void> {
  // All the tries are one phase.
  const phases: Phases = { enter() {}, queue: (turn) => task.phases.queue(turn) };
  const look = async (signal: AbortSignal): Promise<string> => {
    await using session = await task.driver.open(task.target, phases, signal);
    return await readBootId(new HostShell(session, task, wrappers), signal);
  };
  const end = performance.now() + (timeout || Infinity);
  let detail = "";
  for (let left; (left = end - performance.now()) > 0;) {
    await sleep(Math.min(BETWEEN_TRIES_MS, left / 2), task.signal);
    try {
      if (await within(Math.min(ONE_TRY_MS, Math.max(left, BETWEEN_TRIES_MS)), task.signal, look) !== before) return;
      detail = "it still has its old boot ID";
    } catch (thrown) {
      task.signal.throwIfAborted();
      const error = toAstuError(thrown);
      if (error.code === "SSH_HOST_KEY") throw error;
      detail = `the last try: ${error.message}`;
    }
    if (left < BETWEEN_TRIES_MS) break;
  }
  throw stepError({
    code: "TIMEOUT",
    message: `not back from its reboot after ${formatDuration(timeout)}`,
    suggestion: "Look at its console. --reboot-timeout gives a slow host longer.",
  }, { detail });
}

async function readBootId(shell: HostShell, signal: AbortSignal): Promise<string> {
  const { code, stdout } = await shell.asUser("cat /proc/sys/kernel/random/boot_id", signal);
  if (code === 0 && stdout.trim() !== "") return stdout.trim();
  throw new AstuError("DEPENDENCY_MISSING", "the boot ID cannot be read, so a reboot could not be confirmed", {
    suggestion: "Check that /proc is mounted, or reboot the host by hand.",
  });
}

async function within<T>(limit: number, outer: AbortSignal, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const late = new AbortController();
  const cancel = startTimer(limit, () => late.abort(new AstuError("TIMEOUT", "the host did not answer")));
  try {
    return await work(AbortSignal.any([outer, late.signal]));
  } finally {
    cancel();
  }
}

import { REFUSALS } from "../actions/detached/folder_script.ts";
import { toAstuError } from "../base/error.ts";
import { APPLIES, type ApplyOrder, closeScript, followScript, peekScript, startScript } from "./apply_script.ts";
import type { HostShell, ShellAnswer } from "./host_shell.ts";
import { managerError } from "./manager_run.ts";
import type { EarlierApply } from "./result.ts";
import { stepDetails, stepError } from "./step_error.ts";

/** Starts an upgrade that outlives the session, and waits for its end. */
export async function apply(shell: HostShell, id: string, order: ApplyOrder): Promise<string> {
  const answer = await watch(shell, id, startScript(id, order));
  const exitcode = statusOf(answer);
  if (exitcode === 0) return countsIn(answer.transcript) ?? "done";
  const message = exitcode !== undefined
    ? "the upgrade failed"
    : answer.stdout.trim() === "interrupted"
    ? "the upgrade was killed on the host, or could not store its exit status"
    : "the upgrade could not be started";
  const suggestion = "'astu output stderr' shows its log. Once the package is mended, run again.";
  const failure = { code: "COMMAND_FAILED" as const, message, suggestion };
  const refusal = Object.entries(REFUSALS).find(([word]) => answer.stdout === `fail ${word}\n`)?.[1];
  throw managerError(order.manager, failure, {
    code: exitcode ?? (answer.code || 1),
    transcript: refusal?.message ?? answer.transcript,
  }, order.lockTimeout);
}

/** How an earlier apply ended. If it is still running, this says so, or waits for it. */
export async function learnOfApply(shell: HostShell, id: string, wait: boolean): Promise<EarlierApply> {
  const answer = wait ? await watch(shell, id, followScript(id)) : await shell.asRoot(peekScript(id));
  const exitcode = statusOf(answer);
  const log = `${APPLIES}/${id}/log`;
  if (exitcode === 0) return { status: "ok", exitcode, summary: "an earlier upgrade succeeded", log };
  if (exitcode) return { status: "failed", exitcode, summary: `an earlier upgrade failed with code ${exitcode}`, log };
  if (answer.stdout.trim() === "running") return { status: "running", summary: "an earlier upgrade still runs", log };
  if (answer.code !== 0) {
    throw stepError({
      code: "COMMAND_FAILED",
      message: "astu's shell on the host ended before it learned how an earlier upgrade stands",
      suggestion: `Check that the host is not short of memory or processes, and run again. The log is ${log}.`,
    });
  }
  return { status: "interrupted", summary: "an earlier upgrade was cut short on the host", log };
}

/** Call it once an apply's end is in the audit log. If it fails, the next job only learns of that end again. */
export async function closeApply(shell: HostShell, id: string): Promise<void> {
  await shell.asRoot(closeScript(id)).catch(() => {});
}

async function watch(shell: HostShell, id: string, script: string): Promise<ShellAnswer> {
  try {
    return await shell.follow(script);
  } catch (thrown) {
    const error = toAstuError(thrown);
    if (!stepDetails(error).unseen) throw error;
    throw stepError({
      code: error.code,
      message: `${error.message}; the upgrade was left to finish`,
      suggestion: "The next 'astu updates run' waits for it, and says how it ended.",
    }, { unseen: true, detail: `its log is ${APPLIES}/${id}/log` });
  }
}

function statusOf({ code, stdout }: ShellAnswer): number | undefined {
  return code === 0 && /^\d+\n$/.test(stdout) ? Number(stdout) : undefined;
}

function countsIn(transcript: string): string | undefined {
  const [, upgraded, added] = /^(\d+) upgraded, (\d+) newly installed/m.exec(transcript) ?? [];
  return upgraded && `${upgraded} upgraded, ${added} newly installed`;
}

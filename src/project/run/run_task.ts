import { Buffer } from "node:buffer";
import { AstuError, toAstuError } from "../../base/error.ts";
import type { Exit, Session, Streams } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import { Deadline } from "../../engine/deadline.ts";
import { taskTimedOut } from "../../engine/placement/task_group.ts";
import { type CommandOptions, commandText } from "../command_text.ts";
import { describeMissing, findMissingTool } from "../tools/explain.ts";
import type { HeldHost, RunSettings } from "./held_host.ts";
import type { WorkTask } from "./work.ts";

/** Enough of stderr's end to hold a shell's complaint. */
const COMPLAINT_BYTES = 4096;

/** How a task's own commands are assembled. */
export function optionsOf({ env, kind, cwd }: WorkTask): CommandOptions {
  return { env, cwd, inShell: kind === "command" };
}

/** Runs a task's set-up and steps on a prepared host. After `on_fail: continue` the last failure is its exit. */
export async function runTask(
  workTask: WorkTask,
  held: HeldHost,
  task: TaskContext,
  settings: RunSettings,
): Promise<Exit> {
  await using borrowed = await held.borrow(task);
  const place = { session: borrowed.session, held, settings };
  for (const { run, env } of workTask.setups) {
    await held.once(`setup ${JSON.stringify([run, env])}`, async () => {
      task.phases.enter("setup");
      const exit = await send(run, { env }, place, task);
      if (exit.kind === "exited" && exit.code === 0) return;
      const how = exit.kind === "exited" ? `exit code ${exit.code}` : exit.kind;
      throw new AstuError("COMMAND_FAILED", `the group's setup failed (${how})`, {
        suggestion: `No subtask runs on ${held.host.name}. 'astu output' shows what the setup said.`,
      });
    });
  }

  const late = new AbortController();
  const { name, steps, timeoutMs = 0 } = workTask;
  using _deadline = new Deadline(
    timeoutMs,
    () => late.abort(taskTimedOut(name, timeoutMs, ", or pass a longer --timeout")),
  );
  const timed = { ...task, signal: AbortSignal.any([task.signal, late.signal]) };
  const stdin = workTask.takesStdin ? settings.stdin : undefined;
  let result: Exit = { kind: "exited", code: 0 };
  task.phases.enter("exec");
  for (const [index, step] of steps.entries()) {
    settings.notify({ type: "step", task: task.id, name: step.name, number: index + 1, of: steps.length });
    const exit = await send(step.run, optionsOf(workTask), place, timed, stdin);
    if (exit.kind === "exited" && exit.code === 0) continue;
    result = exit;
    if (step.onFail === "stop" || exit.kind === "lost") break;
  }
  return result;
}

/** Throws the reason where the command had to be killed. */
async function send(
  command: string,
  options: CommandOptions,
  { session, held, settings: { project, notify } }: { session: Session; held: HeldHost; settings: RunSettings },
  task: TaskContext,
  stdin?: AsyncIterable<Uint8Array>,
): Promise<Exit> {
  const wrap = (text: string): string => commandText(project, held.host, text, options);
  const signal = await held.guard(task.signal);
  let complaint = Buffer.alloc(0);
  const io: Streams = {
    stdin,
    ending: task.io.ending,
    stdout: task.io.stdout,
    stderr(chunk) {
      complaint = Buffer.concat([complaint, chunk.subarray(-COMPLAINT_BYTES)]).subarray(-COMPLAINT_BYTES);
      return task.io.stderr(chunk);
    },
    async willSend() {
      await task.io.willSend();
      held.used = true;
    },
  };
  const exit = await held.exec(session, wrap(command), io, signal).catch((error) => {
    if (!signal.aborted) held.break(toAstuError(error));
    throw error;
  });
  if (exit.kind === "lost") held.break(exit.error);
  if (exit.kind === "killed") {
    const reason = toAstuError(signal.reason);
    if (exit.confirmed) throw reason;
    const error = new AstuError(reason.code, `${reason.message}; the command may still be running`, reason);
    held.break(error);
    throw error;
  }
  if (exit.kind === "exited" && exit.code !== 0) {
    const failed = { command, exitCode: exit.code, stderr: complaint.toString() };
    const missing = await findMissingTool(session, failed, wrap, signal);
    if (missing) {
      notify({ type: "trouble", error: describeMissing(missing, held.host.name, false) });
      notify({ type: "lack", host: held.host, ...missing });
    }
  }
  return exit;
}

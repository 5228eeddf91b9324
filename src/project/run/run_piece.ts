import { Buffer } from "node:buffer";
import { formatDuration } from "../../base/duration.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import type { Exit, Session, Streams } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import { Deadline } from "../../engine/deadline.ts";
import { type CommandOptions, commandText } from "../command_text.ts";
import { explainMissingTool } from "../tools/explain.ts";
import type { RunSettings, Seat } from "./seat.ts";
import type { Piece } from "./work.ts";

/** Enough of stderr's end to hold a shell's complaint. */
const COMPLAINT_BYTES = 4096;

/** How a piece's own commands are assembled. */
export function optionsOf({ env, kind }: Piece): CommandOptions {
  return { env, inShell: kind === "command" };
}

export function timedOut(name: string, milliseconds: number): AstuError {
  return new AstuError("TIMEOUT", `timed out after ${formatDuration(milliseconds)}`, {
    suggestion: `Raise the timeout of the task ${name}.`,
  });
}

/** Runs a piece's set-up and steps on a prepared seat. After `on_fail: continue` the last failure is its exit. */
export async function runPiece(piece: Piece, seat: Seat, task: TaskContext, settings: RunSettings): Promise<Exit> {
  await using borrowed = await seat.borrow(task);
  const place = { session: borrowed.session, seat, settings };
  for (const { run, env } of piece.setups) {
    await seat.once(`setup ${JSON.stringify([run, env])}`, async () => {
      task.phases.enter("setup");
      const exit = await send(run, { env }, place, task);
      if (exit.kind === "exited" && exit.code === 0) return;
      const how = exit.kind === "exited" ? `exit code ${exit.code}` : exit.kind;
      throw new AstuError("COMMAND_FAILED", `the group's setup failed (${how})`, {
        suggestion: `No subtask runs on ${seat.host.name}. 'astu output' shows what the setup said.`,
      });
    });
  }

  const late = new AbortController();
  const { name, steps, timeoutMs = 0 } = piece;
  using _deadline = new Deadline(timeoutMs, () => late.abort(timedOut(name, timeoutMs)));
  const timed = { ...task, signal: AbortSignal.any([task.signal, late.signal]) };
  const stdin = piece.takesStdin ? settings.stdin : undefined;
  let result: Exit = { kind: "exited", code: 0 };
  task.phases.enter("exec");
  for (const [index, step] of steps.entries()) {
    settings.notify({ type: "step", task: task.id, name: step.name, number: index + 1, of: steps.length });
    const exit = await send(step.run, optionsOf(piece), place, timed, stdin);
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
  { session, seat, settings: { project, notify } }: { session: Session; seat: Seat; settings: RunSettings },
  task: TaskContext,
  stdin?: AsyncIterable<Uint8Array>,
): Promise<Exit> {
  const wrap = (text: string): string => commandText(project, seat.host, text, options);
  const signal = await seat.guard(task.signal);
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
      seat.used = true;
    },
  };
  const exit = await seat.exec(session, wrap(command), io, signal).catch((error) => {
    if (!signal.aborted) seat.break(toAstuError(error));
    throw error;
  });
  if (exit.kind === "lost") seat.break(exit.error);
  if (exit.kind === "killed") {
    const reason = toAstuError(signal.reason);
    if (exit.confirmed) throw reason;
    const error = new AstuError(reason.code, `${reason.message}; the command may still be running`, reason);
    seat.break(error);
    throw error;
  }
  if (exit.kind === "exited" && exit.code !== 0) {
    const failed = { host: seat.host.name, command, exitCode: exit.code, stderr: complaint.toString() };
    const error = await explainMissingTool(session, failed, wrap, signal);
    if (error) notify({ type: "trouble", error });
  }
  return exit;
}

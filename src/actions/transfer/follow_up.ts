import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Exit, Session } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import { runProgram } from "../run_program.ts";
import type { Wrapper } from "../shell/wrapper.ts";

/** Enough for any message, and a bound on what is held until it can be masked. */
export const LONGEST_SAID = 64 * 1024;

export interface FollowUp {
  readonly command: string;
  /** The files that say it is owed. They go once it has passed. */
  readonly marks: readonly string[];
  mask?(text: string): string;
}

/** Runs `--then` as a phase of its own. Throws `THEN_FAILED` unless it passes or the task is stopped. */
export async function followUp(
  { command, marks, mask = redact }: FollowUp,
  wrapper: Wrapper,
  session: Session,
  task: TaskContext,
): Promise<Exit | undefined> {
  const { io, phases, signal, target } = task;
  phases.enter("then");
  const program = runProgram({ what: { command, local: target.kind === "local" }, env: [] });
  const cleanUp = `[ "$astu_code" != 0 ] || rm -f ${marks.map(shellQuote).join(" ")}`;
  const decoder = new TextDecoder();
  let said = "";
  const take = (chunk: Uint8Array): void => {
    if (said.length < LONGEST_SAID) said += decoder.decode(chunk, { stream: true });
  };
  const streams = { stdout: take, stderr: take, ending: io.ending, willSend: () => io.willSend() };
  const exit = await wrapper.run(session, { ...program, cleanUp }, task, streams, signal)
    .finally(() => task.phaseOutput(new TextEncoder().encode(mask(said))));
  if (exit.kind === "exited" && exit.code === 0) return undefined;
  const isLate = signal.reason?.code === "TIMEOUT" && exit.kind === "killed" && exit.confirmed;
  if (exit.kind !== "exited" && !isLate) return exit;
  throw new AstuError(
    "THEN_FAILED",
    `--then failed: ${exit.kind === "exited" ? `exit code ${exit.code}` : "timed out"}`,
    {
      suggestion: "'astu trace' shows what it said.",
    },
  );
}

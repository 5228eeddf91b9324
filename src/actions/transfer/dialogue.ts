import { startTimer } from "../../base/timer.ts";
import type { Exit, Session } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import { encodeScript } from "../../base/encode_script.ts";
import type { Program, Wrapper } from "../shell/wrapper.ts";

/** After its input is cut short, how long the target has to remove its temporary files before it is killed. */
const CLEAN_UP_MS = 1500;
const ANSWERED = "\0\n";
const encoder = new TextEncoder();

/** Runs each whole line that it reads. */
export const DIALOGUE_BODY = 'while IFS= read -r astu_line; do eval "$(printf %b "$astu_line")"; done; exit 1';

/** Shell code to run. Its stdout comes back as the value of the `yield`, and is limited to `longest` bytes. */
export interface Question {
  readonly script: string;
  readonly longest: number;
}

/** The last step, whose stdin is `data` and whose exit ends the dialogue. */
export interface Finale {
  readonly script: string;
  readonly data: AsyncIterable<Uint8Array>;
}

export type Steps = Generator<Question, Finale, string>;

/** Takes steps in one shell on the target, so that sudo is passed once. Throws what the steps throw. */
export async function holdDialogue(
  steps: Steps,
  wrapper: Wrapper,
  program: Program,
  session: Session,
  task: TaskContext,
): Promise<Exit> {
  const { io, signal } = task;
  const decoder = new TextDecoder();
  const kill = new AbortController();
  let heard = "";
  let longest = 0;
  let answered = Promise.withResolvers<void>();
  let failure: unknown;
  let over = false;
  let cancelKill: (() => void) | undefined;

  const stop = (): void => {
    over = true;
    answered.resolve();
    cancelKill ??= startTimer(CLEAN_UP_MS, () => kill.abort(signal.reason));
  };
  const stdout = (chunk: Uint8Array): void => {
    if (heard.length > longest) return stop();
    heard += decoder.decode(chunk, { stream: true });
    if (chunk.at(-1) === 0x0a && heard.endsWith(ANSWERED)) answered.resolve();
  };
  async function* stdin(): AsyncIterable<Uint8Array> {
    try {
      let step = steps.next("");
      for (; !step.done; step = steps.next(heard.slice(0, -ANSWERED.length))) {
        if (over) return;
        [heard, longest, answered] = ["", step.value.longest + ANSWERED.length, Promise.withResolvers()];
        yield encoder.encode(`${encodeScript(`${step.value.script}\nprintf '\\000\\n'`)}\n`);
        await answered.promise;
        if (over) return;
      }
      yield encoder.encode(`${encodeScript(`${step.value.script}\nexit`)}\n`);
      for await (const chunk of step.value.data) {
        if (over) return;
        yield chunk;
      }
    } catch (error) {
      // The end of its input makes the target undo what it began.
      failure = error;
    }
  }

  signal.throwIfAborted();
  signal.addEventListener("abort", stop);
  const willSend = () => io.willSend();
  try {
    const streams = { stdin: stdin(), stdout, stderr: io.stderr, willSend };
    const exit = await wrapper.run(session, program, task, streams, kill.signal);
    if (exit.kind === "exited" && exit.code === 0) return exit;
    if (failure) throw failure;
    if (signal.aborted && exit.kind === "exited") return { kind: "killed", confirmed: true };
    if (exit.kind === "killed" && !signal.aborted) return { kind: "exited", code: 1 };
    return exit;
  } finally {
    signal.removeEventListener("abort", stop);
    stop();
    cancelKill?.();
  }
}

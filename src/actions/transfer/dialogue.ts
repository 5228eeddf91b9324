import { Buffer } from "node:buffer";
import { encodeScript } from "../../base/shell/encode_script.ts";
import { AstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import type { Exit, Session } from "../../drivers/driver.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { Program, Wrapper } from "../shell/wrapper.ts";
import { AnswerReader } from "./answer_reader.ts";

/** After its input is cut short, how long the target has to remove its temporary files before it is killed. */
const CLEAN_UP_MS = 1500;
/** How long a step that must finish may be silent, once the task has been told to stop. */
const FINISH_MS = 60_000;
/** Room for what a shell's profile prints in the background. */
const STRAY_BYTES = 64 * 1024;

/** From here on, starting `head` costs less than the shell's `read`, which makes a system call for each byte. */
const LONG_SCRIPT = 16 * 1024;

/** Runs each whole line that it reads. The set-up must hold `HOST_TOOLS`. */
export const DIALOGUE_BODY = 'while IFS= read -r astu_line; do eval "$(printf %b "$astu_line")"; done; exit 1';

/** Shell code to run. Its stdout comes back as the value of the `yield`, cut into parts wherever it calls `mark`. */
export interface HostQuestion {
  readonly script: string;
  /** The most bytes that are kept of the answer. */
  readonly longest: number;
  /** Its stdin, all of which it must read. */
  readonly data?: AsyncIterable<Uint8Array>;
  /** Takes the second part as it arrives, in place of the answer. */
  readonly stream?: (bytes: Buffer) => void;
  /** Once asked, neither a timeout nor a kill stops it. */
  readonly mustFinish?: boolean;
}

export type DialogueSteps<Result = void> = Generator<HostQuestion, Result, Buffer[]>;

/**
 * Takes steps in one shell on the target, so that sudo is passed once. Returns nothing where all were taken, and
 * throws what they throw.
 */
export async function holdDialogue(
  steps: DialogueSteps,
  wrapper: Wrapper,
  program: Program,
  session: Session,
  task: TaskContext,
): Promise<Exit | undefined> {
  const { io, signal } = task;
  const kill = new AbortController();
  const reader = new AnswerReader();
  let asked: HostQuestion | undefined;
  let answered = Promise.withResolvers<Buffer[] | undefined>();
  let failure: unknown;
  let [over, done] = [false, false];
  let cancelKill: (() => void) | undefined;

  const killIn = (milliseconds: number): void => {
    cancelKill?.();
    cancelKill = startTimer(milliseconds, () => kill.abort(signal.reason));
  };
  const stop = (): void => {
    if (over) return;
    over = true;
    answered.resolve(undefined);
    killIn(CLEAN_UP_MS);
  };
  const interrupt = (): void => asked?.mustFinish ? killIn(FINISH_MS) : stop();
  const stdout = (chunk: Uint8Array): void => {
    if (over || !asked) return;
    if (signal.aborted) interrupt();
    try {
      const parts = reader.take(chunk, asked.longest + STRAY_BYTES, asked.stream);
      if (parts) answered.resolve(parts);
    } catch (error) {
      failure = error;
      stop();
    }
  };
  async function* stdin(): AsyncIterable<Uint8Array> {
    try {
      for (let step = steps.next([]); !step.done;) {
        [asked, answered] = [step.value, Promise.withResolvers()];
        yield spell(reader.frame(asked.script), !asked.data);
        for await (const chunk of asked.data ?? []) {
          if (over) return;
          yield chunk;
        }
        const parts = await answered.promise;
        // Each step that is drawn is sent, so the steps know how far they got.
        if (!parts || over) return;
        step = steps.next(parts);
      }
      [asked, done] = [undefined, true];
      yield Buffer.from("exit 0\n");
    } catch (error) {
      // The end of its input makes the target undo what it began.
      failure = error;
    }
  }

  signal.throwIfAborted();
  signal.addEventListener("abort", interrupt);
  try {
    // A target that is in the middle of a long step misses the end of its input, and tidies up only on SIGTERM.
    const streams = { stdin: stdin(), stdout, stderr: io.stderr, ending: io.ending, willSend: () => io.willSend() };
    const exit = await wrapper.run(session, program, task, streams, kill.signal);
    if (done) return undefined;
    if (failure) throw failure;
    if (exit.kind !== "exited") return exit;
    if (signal.aborted) return { kind: "killed", confirmed: true };
    const { code, message, suggestion } = program.failures?.[exit.code] ?? brokeOff();
    throw new AstuError(code, message, { suggestion });
  } finally {
    signal.removeEventListener("abort", interrupt);
    stop();
    cancelKill?.();
  }
}

/** A script as `DIALOGUE_BODY` takes it. No part of it runs unless all has come. `head` may read past what it is to. */
function spell(script: string, nothingFollows: boolean): Buffer {
  if (script.length < LONG_SCRIPT || !nothingFollows) return Buffer.from(`${encodeScript(script)}\n`);
  const size = Buffer.byteLength(script);
  const line = `astu_line=$(first ${size}); [ \${#astu_line} = ${size} ] || exit 1; eval "$astu_line"`;
  return Buffer.from(`${line}\n${script}`);
}

/** What a script gave to `say`. Each is one write, so what others print falls between them and is left out. */
export function said(answer: Buffer): Buffer[] {
  const records: Buffer[] = [];
  for (let start, end = -1; (start = answer.indexOf(0, end + 1)) >= 0 && (end = answer.indexOf(0, start + 1)) >= 0;) {
    records.push(answer.subarray(start + 1, end));
  }
  return records;
}

function brokeOff(): AstuError {
  return new AstuError("COMMAND_FAILED", "the copy broke off on the target", {
    suggestion: "'astu output stderr' shows what the target said.",
  });
}

import { FrameReader } from "../actions/detached/frame_reader.ts";
import { Wrapper } from "../actions/shell/wrapper.ts";
import { toFailure } from "../base/error.ts";
import type { Session, Sink } from "../drivers/driver.ts";
import type { TaskContext } from "../engine/action.ts";
import { stepError } from "./step_error.ts";

/** Of each stream, the last so many characters are read. The simulated upgrade of a whole system takes a tenth. */
const KEPT = 8 << 20;

/** The system's own programs, speaking the English that astu reads. */
export const PLAIN_ENVIRONMENT = `export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C
unset LANGUAGE; umask 022; cd /`;

/** A script's stdout is for astu to read. Its stderr is the transcript, which the task stores. */
export interface ShellAnswer {
  readonly code: number;
  readonly stdout: string;
  readonly transcript: string;
}

/** The tasks of a job share these, and so the count of tries of sudo's password. */
export class Wrappers {
  readonly plain = new Wrapper(undefined);
  readonly sudo = new Wrapper({});
}

/** Runs scripts in one session. Each throws unless its script was seen to exit. */
export class HostShell {
  /** Whether the user who logged in is root, and so needs no sudo. */
  isRoot = false;
  readonly #session: Session;
  readonly #task: TaskContext;
  readonly #wrappers: Wrappers;

  constructor(session: Session, task: TaskContext, wrappers: Wrappers) {
    this.#session = session;
    this.#task = task;
    this.#wrappers = wrappers;
  }

  asUser(script: string, signal = this.#task.signal): Promise<ShellAnswer> {
    return this.#run(this.#wrappers.plain, script, signal);
  }

  asRoot(script: string, signal = this.#task.signal): Promise<ShellAnswer> {
    return this.#run(this.#rootWrapper, script, signal);
  }

  /** Runs a follower as root. The output that it sends is the transcript, and the answer is its own last line. */
  async follow(script: string): Promise<ShellAnswer> {
    const [reader, transcript, garbled] = [new FrameReader(), new Tail(), new AbortController()];
    let [stdout, taken] = ["", Promise.resolve()];
    const unframe = async (chunk: Uint8Array): Promise<void> => {
      for (const frame of reader.take(chunk)) {
        if (typeof frame === "string") stdout = `${frame}\n`;
        else await this.#transcribe(transcript, frame.bytes);
      }
    };
    const sink: Sink = (chunk) => taken = taken.then(() => unframe(chunk)).catch((error) => garbled.abort(error));
    const signal = AbortSignal.any([this.#task.signal, garbled.signal]);
    const { code } = await this.#run(this.#rootWrapper, script, signal, sink).finally(() => taken);
    if (garbled.signal.aborted) throw stepError(toFailure(garbled.signal.reason), { unseen: true });
    return { code, stdout, transcript: transcript.text };
  }

  get #rootWrapper(): Wrapper {
    return this.isRoot ? this.#wrappers.plain : this.#wrappers.sudo;
  }

  #transcribe(transcript: Tail, chunk: Uint8Array): ReturnType<Sink> {
    transcript.take(chunk);
    return this.#task.io.stderr(chunk);
  }

  async #run(wrapper: Wrapper, script: string, signal: AbortSignal, sink?: Sink): Promise<ShellAnswer> {
    const [stdout, transcript] = [new Tail(), new Tail()];
    const stderr: Sink = (chunk) => this.#transcribe(transcript, chunk);
    const streams = { stdout: sink ?? stdout.take, stderr, willSend: () => this.#task.io.willSend() };
    const body = `exec </dev/null\n${PLAIN_ENVIRONMENT}\n${script}`;
    const exit = await wrapper.run(this.#session, { body }, this.#task, streams, signal);
    switch (exit.kind) {
      case "exited":
        return { code: exit.code, stdout: stdout.text, transcript: transcript.text };
      case "lost":
        throw stepError(exit.error, { unseen: true });
      case "killed":
        throw stepError(toFailure(signal.reason), { unseen: true });
      case "signaled":
        throw stepError({
          code: "COMMAND_FAILED",
          message: `astu's shell on the host was ended by ${exit.signal}`,
          suggestion: "Check whether the host was shutting down, or out of memory.",
        }, { unseen: true });
    }
  }
}

class Tail {
  text = "";
  readonly #decoder = new TextDecoder();

  readonly take = (chunk: Uint8Array): void => {
    this.text += this.#decoder.decode(chunk, { stream: true });
    if (this.text.length > 2 * KEPT) this.text = this.text.slice(-KEPT);
  };
}

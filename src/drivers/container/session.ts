import { feed } from "../feed.ts";
import { abortable } from "../../base/time/abortable.ts";
import type { Announcement } from "../../base/shell/announcement.ts";
import { type ExecEnd, type ExecSink, Unanswered } from "../../base/container_exec.ts";
import { toAstuError } from "../../base/error.ts";
import { endGroup, type Grace } from "../../base/shell/process_group.ts";
import { remoteGroup } from "../../base/shell/remote_group.ts";
import { singleQuote } from "../../base/shell/shell_quote.ts";
import { CommandWatch, type Verdict } from "../command_watch.ts";
import type { Exit, Phases, Session, Streams, Terminal } from "../driver.ts";
import { typedInput } from "../typed_input.ts";
import { Launcher } from "./launcher.ts";

/** How long a kill, or a question about the container, may take. Each is a new request, which waits for the runtime. */
export const PATIENCE_MS = 10_000;
const UNWATCHED: StartHooks = { willSend: () => Promise.resolve(), queue: (turn) => turn };

export interface ContainerCommand {
  readonly words: readonly string[];
  readonly stdin: boolean;
  readonly tty: boolean;
}

export type StartHooks = Pick<Streams, "willSend"> & Pick<Phases, "queue">;

/** The connection to one command in a container. */
export interface ExecChannel extends Disposable {
  /** Settles once all output has reached the sink, and rejects only if that throws. */
  readonly ended: Promise<ExecEnd>;
  readonly canEndInput: boolean;
  readonly isWritable: boolean;
  /** Settles when more may be written. */
  write(bytes: Uint8Array): Promise<void>;
  endInput(): void;
  resize(columns: number, rows: number): void;
}

/** One task's way into a container, whose runtime can start a command and cannot end it. Each has its own connection. */
export abstract class ContainerSession implements Session {
  readonly #phases: Phases;

  constructor(phases: Phases) {
    this.#phases = phases;
  }

  /** Any error but `Unanswered` means that the command has not started. */
  protected abstract start(
    command: ContainerCommand,
    sink: ExecSink,
    hooks: StartHooks,
    signal: AbortSignal,
  ): Promise<ExecChannel>;

  /** What the runtime's word on an end means. `announcement` is what the command's shell was to say first. */
  protected abstract exitOf(end: ExecEnd, announcement?: Announcement): Promise<Exit>;

  exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
    const launcher = new Launcher(command, io);
    return this.#run(launcher.words, io, signal, launcher);
  }

  execWords(words: readonly string[], io: Streams, signal: AbortSignal): Promise<Exit> {
    return this.#run(words, io, signal);
  }

  shell(terminal: Terminal, willSend: Streams["willSend"], signal: AbortSignal): Promise<Exit> {
    const stdin = { [Symbol.asyncIterator]: () => terminal.takeKeys()[Symbol.asyncIterator]() };
    const io = { stdin, stdout: terminal.show, stderr: terminal.show, pty: true, willSend };
    const command = `export TERM=${singleQuote(terminal.term)}; command -v bash >/dev/null && exec bash; exec sh`;
    const launcher = new Launcher(command, io, true);
    return this.#run(launcher.words, io, signal, launcher, terminal);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }

  async #run(
    words: readonly string[],
    io: Streams,
    signal: AbortSignal,
    launcher?: Launcher,
    terminal?: Terminal,
  ): Promise<Exit> {
    signal.throwIfAborted();
    using watch = new CommandWatch(io, signal);
    const sink: ExecSink = (chunk, name) => {
      const output = launcher?.filter(chunk, name) ?? chunk;
      return output.length > 0 ? watch.io[name](output) : undefined;
    };
    launcher?.exitCode.then((code) => watch.exited(code));
    let opened: ExecChannel;
    try {
      opened = await this.#open(words, io, sink, signal);
    } catch (error) {
      if (!(error instanceof Unanswered)) throw error;
      return signal.aborted ? { kind: "killed", confirmed: false } : { kind: "lost", error };
    }
    using stream = opened;
    terminal?.onResize(({ columns, rows }) => stream.resize(columns, rows));
    const stdin = (io.stdin || io.pty) &&
      (launcher?.input(stream.canEndInput) ?? (io.pty ? typedInput(io.stdin) : io.stdin));
    const broken = new Promise<never>((_, reject) => stdin && feed(stream, stdin).catch(reject));
    const kill = (): Promise<boolean> => this.#kill(stream, launcher?.begun, io.ending?.grace);
    let first: ExecEnd | Verdict;
    try {
      first = await Promise.race([stream.ended, broken, watch.verdict]);
      if (first.kind === "leave") return first.exit;
      if (first.kind === "kill") return { ...first, kind: "killed", confirmed: await kill() };
    } catch (thrown) {
      // Where stdin failed, ending it instead would let the command take half a file for the whole.
      await kill();
      return { kind: "lost", error: toAstuError(thrown) };
    } finally {
      for (const [name, held] of launcher?.rest() ?? []) await io[name](held);
    }
    return await this.exitOf(first, launcher?.begun);
  }

  /** Once it has left, the request is seen through, for an abort could not kill a command that it had started. */
  async #open(words: readonly string[], io: Streams, sink: ExecSink, signal: AbortSignal): Promise<ExecChannel> {
    const giveUp = new AbortController();
    let sent = false;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const abort = (): void => void (timer = setTimeout(() => giveUp.abort(signal.reason), sent ? PATIENCE_MS : 0));
    const hooks: StartHooks = {
      queue: (turn) => this.#phases.queue(turn),
      async willSend() {
        signal.throwIfAborted();
        await io.willSend();
        signal.throwIfAborted();
        sent = true;
      },
    };
    const request = { words, stdin: Boolean(io.stdin || io.pty), tty: Boolean(io.pty) };
    signal.addEventListener("abort", abort);
    try {
      return await this.start(request, sink, hooks, giveUp.signal);
    } finally {
      signal.removeEventListener("abort", abort);
      clearTimeout(timer);
    }
  }

  /** A runtime starts each command in a session of its own, so its shell leads a group. Gives whether its end was seen. */
  async #kill(stream: ExecChannel, announcement?: Announcement, grace?: Grace): Promise<boolean> {
    if (!announcement) return false;
    const closed = stream.ended.catch(() => undefined);
    const id = Promise.race([announcement.pid, closed.then(() => undefined)]);
    const group = remoteGroup((script) => this.#runBeside(script), id);
    return await endGroup(group, { grace, patienceMs: PATIENCE_MS, closed }) && (await closed)?.kind === "exited";
  }

  async #runBeside(script: string): Promise<string | undefined> {
    const patience = AbortSignal.timeout(PATIENCE_MS);
    const request = { words: ["sh", "-c", script], stdin: false, tty: false };
    let said = "";
    const hear: ExecSink = (chunk) => void (said += new TextDecoder().decode(chunk));
    try {
      using stream = await this.start(request, hear, UNWATCHED, patience);
      await abortable(stream.ended, patience);
      return said;
    } catch {
      return undefined;
    }
  }
}

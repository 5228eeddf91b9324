import type { AstuError } from "../base/error.ts";
import type { Grace } from "../base/shell/process_group.ts";
import type { Actionable } from "../targets/target.ts";

type ProjectPhase = "lock" | "requirements" | "sync" | "setup" | "pull";
type PushPhase = "validate" | "then" | "rollback";
export type Phase =
  | PushPhase
  | "connect"
  | "handshake"
  | "auth"
  | "exec"
  | "ping"
  | "transfer"
  | `update_${string}`
  | ProjectPhase;

/** How a driver tells the engine what a task is doing. */
export interface Phases {
  /** Ends the phase in progress and starts this one. The engine ends the last. */
  enter(phase: Phase): void;
  /** Awaits a turn in one of astu's own queues. That time counts toward no timeout. */
  queue<T>(turn: Promise<T>): Promise<T>;
}

/** For the rest of a task that has entered `connect` already. */
export function pastConnect(phases: Phases): Phases {
  return { enter: (phase) => void (phase === "connect" || phases.enter(phase)), queue: (turn) => phases.queue(turn) };
}

/** Takes output as it arrives, and may keep the chunk. A promise asks the driver to pause until it settles. */
export type Sink = (chunk: Uint8Array) => void | Promise<void>;

/** The care that a user's own command is ended with. */
export interface Ending {
  readonly grace: Grace;
  /** Once the command has exited, so much quiet ends the wait for its children's output. */
  readonly quietMs: number;
  /** Whether the abort only says that the wait is over. That is no reason to kill what an exited command left running. */
  isOutOfTime(): boolean;
  /** Replaces the driver's way to keep the children's output open, where they are another user's. */
  handOver?(): Promise<unknown>;
}

/** A command's streams. */
export interface Streams {
  /** Absent means that the command sees the end of its input at once. The driver stops reading when it ends. */
  readonly stdin?: AsyncIterable<Uint8Array>;
  readonly stdout: Sink;
  readonly stderr: Sink;
  /** Gives the command a terminal, where stdout and stderr are one stream. */
  readonly pty?: boolean;
  /** Over SSH, sends the command with no marker before it, and so leaves a kill to the server. */
  readonly asIs?: boolean;
  /** Without it, the driver waits for the end of the output whoever holds it, and an abort is SIGKILL at once. */
  readonly ending?: Ending;
  /**
   * The driver awaits this as the last thing before the command leaves, and sends nothing if it rejects. It stores
   * the task as sent, which is what keeps a command from running twice.
   */
  willSend(): Promise<void>;
}

/** For a command of astu's own, which may run any number of times and whose output says nothing. */
export const UNHEARD: Streams = { stdout() {}, stderr() {}, willSend: () => Promise.resolve() };

export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

/** The terminal that a person sits at. It is also this process's stdin, which a child may take in place of the keys. */
export interface Terminal {
  /** As in the TERM variable. */
  readonly term: string;
  readonly show: Sink;
  size(): TerminalSize;
  /** Calls back at once, and after each change. */
  onResize(listener: (size: TerminalSize) => void): void;
  /** From now on the terminal hands over every key, Ctrl-C too. The keys end with an error when the person leaves. */
  takeKeys(): AsyncIterable<Uint8Array>;
}

/** How a command ended. */
export type Exit =
  /** With `leftChild`, a child still runs and holds the output open, and astu has stopped waiting for it. */
  | {
    readonly kind: "exited";
    readonly code: number;
    readonly leftChild?: true;
    /** Why the task failed after its command had ended. */
    readonly laterError?: AstuError;
  }
  /** By a signal that astu did not send, named as `SIGTERM` is. */
  | { readonly kind: "signaled"; readonly signal: string }
  /**
   * Because the abort signal fired. Unless the target confirmed the kill, the command may still be running. It has a
   * `code` if it had exited by then, and only its children kept its output open.
   */
  | { readonly kind: "killed"; readonly confirmed: boolean; readonly code?: number }
  /** It was sent, and its end was never seen. */
  | { readonly kind: "lost"; readonly error: AstuError };

/**
 * A way in to one target, for one task. It runs any number of commands, one after another. A brief one, such as a
 * heartbeat, may run beside another.
 */
export interface Session extends AsyncDisposable {
  /** Whether commands are read by an account's own shell, which may be fish or csh. Otherwise sh reads them. */
  readonly hasLoginShell?: boolean;
  /**
   * Runs a command through the target's shell, and settles once all its output has reached the sinks. It rejects only
   * where the command is known not to have started.
   */
  exec(command: string, io: Streams, signal: AbortSignal): Promise<Exit>;
  /** The same for a program and its arguments, where the target can start one without a shell. */
  execWords?(words: readonly string[], io: Streams, signal: AbortSignal): Promise<Exit>;
  /** The same for an interactive shell, where the target has one. */
  shell?(terminal: Terminal, willSend: Streams["willSend"], signal: AbortSignal): Promise<Exit>;
}

export interface OpenOptions {
  /** Logs in afresh with this key file and nothing else, to prove that it works. Jump hosts are reached as usual. */
  readonly onlyKey?: string;
}

/**
 * Reaches targets of one transport, for one job. Both calls reject with an `AstuError` whose message holds no host,
 * address or port, or promptly with the signal's reason.
 */
export interface Driver<T extends Actionable = Actionable> extends AsyncDisposable {
  /** Reports `connect`, `handshake` and `auth` as phases. */
  open(target: T, phases: Phases, signal: AbortSignal, options?: OpenOptions): Promise<Session>;
  /** Needs no credentials. Reports `connect` and `ping`, and returns the target's reply. */
  ping(target: T, phases: Phases, signal: AbortSignal): Promise<Uint8Array>;
}

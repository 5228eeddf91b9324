import { abortable } from "../base/abortable.ts";
import { AstuError, toAstuError } from "../base/error.ts";
import type { CustomTarget } from "../targets/target.ts";
import type { Driver as OwnDriver, Exit, Phases, Session, Streams } from "./driver.ts";

/** How long a program's driver has to confirm a kill. */
const KILL_GRACE_MS = 2000;

/** Reaches the targets of one scheme, such as `x-lxd://web1`. */
export interface Driver {
  /** Connects, and runs nothing. If it rejects, the task has failed and was not sent. */
  open(name: string, signal: AbortSignal): DriverSession | Promise<DriverSession>;
}

/** A way in to one target, for one task. */
export interface DriverSession {
  /**
   * Runs a command through the target's shell, and gives its exit code. If it rejects, the task is lost: it may have
   * run. When the signal aborts it is to kill the command, and resolve only once that has ended.
   */
  exec(command: string, io: DriverStreams, signal: AbortSignal): number | Promise<number>;
  close?(): void | Promise<void>;
}

/** A command's streams. Await each write, so that a slow reader can hold the command back. */
export interface DriverStreams {
  /** Absent where the job has no stdin. */
  readonly stdin?: AsyncIterable<Uint8Array>;
  stdout(data: string | Uint8Array): Promise<void>;
  stderr(data: string | Uint8Array): Promise<void>;
}

const encoder = new TextEncoder();

/** Holds a program's drivers to what the engine expects, so that none can break at-most-once or outlast a timeout. */
export class CustomDriver implements OwnDriver<CustomTarget> {
  readonly #drivers: ReadonlyMap<string, Driver>;

  constructor(drivers: ReadonlyMap<string, Driver>, targets: readonly CustomTarget[]) {
    const orphan = targets.find(({ scheme }) => !drivers.has(scheme));
    if (orphan) {
      throw new AstuError("TARGET_INVALID", `there is no driver for ${orphan.scheme}:// here`, {
        suggestion: "Only the program that has that driver can reach these targets.",
      });
    }
    this.#drivers = drivers;
  }

  async open({ scheme, name }: CustomTarget, phases: Phases, signal: AbortSignal): Promise<Session> {
    phases.enter("connect");
    const opening = Promise.resolve(this.#drivers.get(scheme)!.open(name, signal));
    // A command's result stands, whatever becomes of its session.
    const close = (): Promise<void> => opening.then((session) => session.close?.()).catch(() => {});
    const session = await abortable(opening, signal).catch((error) => {
      void close();
      throw error;
    });
    return {
      exec: (command, io, signal) => exec(session, command, io, signal),
      [Symbol.asyncDispose]: () => briefly(close()),
    };
  }

  async ping(target: CustomTarget, phases: Phases, signal: AbortSignal): Promise<Uint8Array> {
    await using _session = await this.open(target, phases, signal);
    return new Uint8Array();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve();
  }
}

async function exec(session: DriverSession, command: string, io: Streams, signal: AbortSignal): Promise<Exit> {
  await io.willSend();
  if (signal.aborted) return { kind: "killed", confirmed: true };
  let over = false;
  const sink = (name: "stdout" | "stderr") => async (data: string | Uint8Array): Promise<void> => {
    // The engine keeps the chunk, and the driver may fill its buffer again.
    if (!over) await io[name](typeof data === "string" ? encoder.encode(data) : new Uint8Array(data));
  };
  const streams = { stdin: io.stdin, stdout: sink("stdout"), stderr: sink("stderr") };
  const running = Promise.try(() => session.exec(command, streams, signal));
  try {
    const code = await abortable(running, signal);
    if (Number.isInteger(code) && code >= 0) return { kind: "exited", code };
    return { kind: "lost", error: new AstuError("UNKNOWN", "the driver gave no exit code") };
  } catch (error) {
    if (!signal.aborted) return { kind: "lost", error: toAstuError(error) };
    return { kind: "killed", confirmed: await briefly(running.then(() => true, () => false)) ?? false };
  } finally {
    over = true;
  }
}

/** Gives nothing if the work outlasts the grace. */
function briefly<T>(work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(undefined), KILL_GRACE_MS);
    void work.then(resolve).finally(() => clearTimeout(timer));
  });
}

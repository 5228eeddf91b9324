import { abortable } from "../../base/time/abortable.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import type { Exit, Session, Streams } from "../../drivers/driver.ts";
import type { DriverSession, Plugin } from "./plugin.ts";

/** How long a program's driver has to confirm a kill. */
const KILL_GRACE_MS = 2000;

const encoder = new TextEncoder();

/** Holds a plug-in's driver to what the engine expects, so that it cannot break at-most-once or outlast a timeout. */
export async function openSession(plugin: Plugin, name: string, signal: AbortSignal): Promise<Session> {
  const opening = Promise.resolve(plugin.open!({ name }, { signal }));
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

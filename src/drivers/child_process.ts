import { AstuError, systemReason, toAstuError } from "../base/error.ts";
import { startTimer } from "../base/timer.ts";
import type { Exit, Sink, Streams } from "./driver.ts";

/** After a kill, how long the pipes may stay open. A command under sudo needs a moment to kill itself. */
const DRAIN_MS = 1000;

/** Starts a program in a process group of its own, out of reach of the terminal's Ctrl-C. */
export function spawnGroup(
  program: string,
  args: string[],
  withStdin: boolean,
  options: Deno.CommandOptions = {},
): Deno.ChildProcess {
  return spawnPiped(program, args, { ...options, stdin: withStdin ? "piped" : "null", detached: true });
}

/** Starts a program whose stdout and stderr are to be read. */
export function spawnPiped(program: string, args: string[], options: Deno.CommandOptions): Deno.ChildProcess {
  try {
    return new Deno.Command(program, { args, stdout: "piped", stderr: "piped", ...options }).spawn();
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw toAstuError(error);
    const code = error instanceof Deno.errors.NotFound ? "DEPENDENCY_MISSING" : "COMMAND_FAILED";
    throw new AstuError(code, `cannot start ${program}: ${systemReason(error)}`, { cause: error });
  }
}

/** Connects a child to its streams until it has ended and closed them. An abort kills its whole group. */
export async function attend(child: Deno.ChildProcess, io: Streams, signal: AbortSignal): Promise<Exit> {
  const readers = [child.stdout.getReader(), child.stderr.getReader()];
  let killed: Extract<Exit, { kind: "killed" }> | undefined;
  let cancelDrain: (() => void) | undefined;
  const kill = (): void => {
    killed = { kind: "killed", confirmed: killGroup(child) };
    cancelDrain = startTimer(DRAIN_MS, () => {
      killed = { kind: "killed", confirmed: false };
      for (const reader of readers) reader.cancel().catch(() => {});
      child.unref();
      givenUp.resolve(undefined);
    });
  };
  const givenUp = Promise.withResolvers<undefined>();
  if (signal.aborted) kill();
  else signal.addEventListener("abort", kill);
  const stdin = io.stdin && child.stdin.getWriter();
  if (stdin) feed(stdin, io.stdin);
  try {
    const ended = Promise.all([child.status, drain(readers[0], io.stdout), drain(readers[1], io.stderr)]);
    const [status] = await Promise.race([ended, givenUp.promise]) ?? [];
    if (killed || !status) return status && !status.signal ? { ...killed!, code: status.code } : killed!;
    return status.signal ? { kind: "signaled", signal: status.signal } : { kind: "exited", code: status.code };
  } finally {
    signal.removeEventListener("abort", kill);
    cancelDrain?.();
    stdin?.abort().catch(() => {});
  }
}

function killGroup(child: Deno.ChildProcess): boolean {
  try {
    // First, since it may be about to make its group. And killing a group needs an unscoped --allow-run.
    child.kill("SIGKILL");
  } catch { /* It has ended, or belongs to another user by now. */ }
  try {
    Deno.kill(-child.pid, "SIGKILL");
    return true;
  } catch (error) {
    return error instanceof Deno.errors.NotFound;
  }
}

async function drain(reader: ReadableStreamDefaultReader<Uint8Array>, sink: Sink): Promise<void> {
  for (let read = await reader.read(); !read.done; read = await reader.read()) await sink(read.value);
}

async function feed(stdin: WritableStreamDefaultWriter<Uint8Array>, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  try {
    for await (const chunk of chunks) await stdin.write(chunk);
    await stdin.close();
  } catch { /* The command has ended, or closed its stdin. */ }
}

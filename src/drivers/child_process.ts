import { drainScript } from "../base/shell/drain_script.ts";
import { AstuError, systemReason, toAstuError } from "../base/error.ts";
import { endGroup, type ProcessGroup } from "../base/shell/process_group.ts";
import { CommandWatch } from "./command_watch.ts";
import type { Exit, Sink, Streams } from "./driver.ts";
import { localGroup } from "./local/group.ts";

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

/** Connects a child to its streams until it has ended and closed them. An abort ends `group`, by default the child's. */
export async function attend(
  child: Deno.ChildProcess,
  io: Streams,
  signal: AbortSignal,
  group: ProcessGroup = localGroup(child.pid, child),
): Promise<Exit> {
  using watch = new CommandWatch(io, signal);
  const readers = [child.stdout.getReader(), child.stderr.getReader()];
  const stdin = io.stdin && child.stdin.getWriter();
  if (stdin) feed(stdin, io.stdin);
  const exited = child.status.then(({ code, signal }): Exit => {
    if (signal) return { kind: "signaled", signal };
    watch.exited(code, { handOver: () => runScript(drainScript({ session: child.pid })) });
    return { kind: "exited", code };
  });
  const closed = Promise.all([drain(readers[0], watch.io.stdout), drain(readers[1], watch.io.stderr)])
    .then(() => exited);
  try {
    const first = await Promise.race([closed, watch.verdict]);
    if (first.kind !== "kill" && first.kind !== "leave") return first;
    const exit: Exit = first.kind === "leave" ? first.exit : {
      ...first,
      kind: "killed",
      confirmed: await endGroup(group, { grace: io.ending?.grace, patienceMs: DRAIN_MS, closed }),
    };
    for (const reader of readers) reader.cancel().catch(() => {});
    child.unref();
    return exit;
  } finally {
    stdin?.abort().catch(() => {});
  }
}

async function runScript(script: string): Promise<void> {
  await new Deno.Command("/bin/sh", { args: ["-c", script], stdin: "null", detached: true }).spawn().status;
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

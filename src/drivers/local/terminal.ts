import type { ProcessGroup } from "../../base/shell/process_group.ts";
import { singleQuote } from "../../base/shell/shell_quote.ts";
import { attend, spawnGroup } from "../child_process.ts";
import type { Exit, Streams } from "../driver.ts";
import { localGroup } from "./group.ts";
import { typedInput } from "../typed_input.ts";

const LINE_END = 0x0a;
const UNKNOWN_GROUP: ProcessGroup = { signal: () => Promise.resolve(false), isAlive: () => Promise.resolve(false) };

/** Runs a command on this machine with a terminal. Deno cannot make one, so the system's `script` does. */
export async function runInTerminal(
  command: string,
  cwd: string | undefined,
  io: Streams,
  signal: AbortSignal,
): Promise<Exit> {
  // The command gets a session of its own, which a kill of `script` would miss. So its first line names its group.
  const shell = singleQuote(Deno.env.get("SHELL") ?? "/bin/sh");
  const inner = `stty -echo -onlcr; echo $$; SHELL=${shell} exec /bin/sh -c -- ${singleQuote(command)}`;
  const args = Deno.build.os === "linux" ? ["-qefc", inner, "/dev/null"] : ["-q", "/dev/null", "/bin/sh", "-c", inner];
  const started = Promise.withResolvers<void>();
  let firstLine = "";
  let group: ProcessGroup | undefined;

  const stdout = (chunk: Uint8Array): void | Promise<void> => {
    if (group !== undefined) return io.stdout(chunk);
    const end = chunk.indexOf(LINE_END);
    firstLine += new TextDecoder().decode(end < 0 ? chunk : chunk.subarray(0, end));
    if (end < 0) return;
    // To `kill`, the group 1 means every process.
    group = Number(firstLine) > 1 ? localGroup(Number(firstLine)) : UNKNOWN_GROUP;
    started.resolve();
    if (end + 1 < chunk.length) return io.stdout(chunk.subarray(end + 1));
  };
  // Input that came before `stty` had run would be echoed.
  async function* stdin(): AsyncIterable<Uint8Array> {
    await started.promise;
    yield* typedInput(io.stdin);
  }

  await io.willSend();
  const child = spawnGroup("script", args, true, { cwd, env: { SHELL: "/bin/sh" } });
  const script = localGroup(child.pid, child);
  return await attend(child, { ...io, stdin: stdin(), stdout }, signal, {
    async signal(name) {
      await Promise.race([started.promise, child.status]);
      const sent = await (group ?? UNKNOWN_GROUP).signal(name);
      // Until then `script` has the output of the command's tidying up to pass on.
      if (name === "KILL") await script.signal(name);
      return sent;
    },
    isAlive: () => (group ?? UNKNOWN_GROUP).isAlive(),
  });
}

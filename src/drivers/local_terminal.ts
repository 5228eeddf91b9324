import { singleQuote } from "../base/shell_quote.ts";
import { attend, spawnGroup } from "./child_process.ts";
import type { Exit, Streams } from "./driver.ts";
import { typedInput } from "./typed_input.ts";

const LINE_END = 0x0a;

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
  let group: number | undefined;
  let groupKilled = false;

  const stdout = (chunk: Uint8Array): void | Promise<void> => {
    if (group !== undefined) return io.stdout(chunk);
    const end = chunk.indexOf(LINE_END);
    firstLine += new TextDecoder().decode(end < 0 ? chunk : chunk.subarray(0, end));
    if (end < 0) return;
    group = Number(firstLine);
    started.resolve();
    if (signal.aborted) kill();
    if (end + 1 < chunk.length) return io.stdout(chunk.subarray(end + 1));
  };
  const kill = (): void => {
    if (!group || group <= 1) return;
    try {
      Deno.kill(-group, "SIGKILL");
      groupKilled = true;
    } catch (error) {
      groupKilled = error instanceof Deno.errors.NotFound;
    }
  };
  // Input that came before `stty` had run would be echoed.
  async function* stdin(): AsyncIterable<Uint8Array> {
    await started.promise;
    yield* typedInput(io.stdin);
  }

  await io.willSend();
  const child = spawnGroup("script", args, true, { cwd, env: { SHELL: "/bin/sh" } });
  const ended = attend(child, { ...io, stdin: stdin(), stdout }, signal);
  signal.addEventListener("abort", kill);
  try {
    const exit = await ended;
    return exit.kind === "killed" ? { kind: "killed", confirmed: exit.confirmed && groupKilled } : exit;
  } finally {
    signal.removeEventListener("abort", kill);
  }
}

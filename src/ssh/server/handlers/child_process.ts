import { isText, isTexts, text, texts } from "../../../base/check_options.ts";
import { AstuError, systemReason, toAstuError } from "../../../base/error.ts";
import { checkOptionsOf, tableOf } from "../option_rules.ts";
import type { ExecSession, Handler, Pty, ServerSession, SessionOutput } from "../session.ts";
import { TypedLines } from "./line/typed_lines.ts";

const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";
const MAX_TYPED_LINE = 4096;
/** With a slash, a locale would name a file for the C library to load. */
const PLAIN_NAME = /^\w[\w.@+-]{0,63}$/;
const LOCALE = /^(LANG|LC_[A-Z]+)$/;

export interface ChildProcessOptions {
  /** By default the application's own folder. */
  readonly cwd?: string;
  /** The child's variables. Of the application's own it gets only `PATH`. */
  readonly env?: Readonly<Record<string, string>>;
  /** The exact names of the variables that a client may set, beside `LANG` and `LC_*`. */
  readonly acceptEnv?: readonly string[];
}

/**
 * Runs each request in a process of its own, with no shell between. `argv` is the program and its arguments, or a
 * function that gives them, or gives nothing to refuse. The process and its group end with the session.
 */
export function childProcess<S extends ServerSession = ServerSession>(
  argv: readonly string[] | ((session: S) => readonly string[] | undefined | Promise<readonly string[] | undefined>),
  options: ChildProcessOptions = {},
): Handler<S> {
  checkOptionsOf("childProcess", options, { cwd: text, env: tableOf("strings", isText), acceptEnv: texts });
  if (typeof argv !== "function") checkArgv(argv);
  return async (session) => {
    const words = typeof argv === "function" ? await argv(session) : argv;
    if (words === undefined) {
      await session.stderr.write("error: this server does not run that command\n");
      return 126;
    }
    checkArgv(words);
    if (session.signal.aborted) return 1;
    return await attend(spawn(words, options.cwd, environment(session, options)), session);
  };
}

function checkArgv(argv: readonly string[]): void {
  if (isTexts(argv) && argv.length > 0) return;
  throw new AstuError("USAGE", "childProcess needs a list: the program, then its arguments", {
    suggestion: 'Write it as ["ls", "-l"].',
  });
}

function environment(
  session: ServerSession & Partial<ExecSession>,
  options: ChildProcessOptions,
): Record<string, string> {
  const accepted = Object.entries(session.env).filter(([name, value]) =>
    options.acceptEnv?.includes(name) || (LOCALE.test(name) && PLAIN_NAME.test(value))
  );
  const mayReadPath = Deno.permissions.querySync({ name: "env", variable: "PATH" }).state === "granted";
  return {
    PATH: (mayReadPath && Deno.env.get("PATH")) || DEFAULT_PATH,
    ...Object.fromEntries(accepted),
    ...options.env,
    SSH_ORIGINAL_COMMAND: session.command ?? "",
    ...session.keyEnv,
    ASTU_SSH_USER: session.user,
    ASTU_SSH_ADDRESS: session.address,
    ASTU_SSH_FINGERPRINT: session.fingerprint ?? "",
  };
}

function spawn(
  [program, ...args]: readonly string[],
  cwd: string | undefined,
  env: Record<string, string>,
): Deno.ChildProcess {
  const streams = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
  try {
    return new Deno.Command(program, { args, cwd, env, clearEnv: true, detached: true, ...streams }).spawn();
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw toAstuError(error);
    const code = error instanceof Deno.errors.NotFound ? "DEPENDENCY_MISSING" : "COMMAND_FAILED";
    throw new AstuError(code, `cannot start ${program}: ${systemReason(error)}`, { cause: error });
  }
}

async function attend(child: Deno.ChildProcess, session: ServerSession): Promise<number> {
  const readers = [child.stdout.getReader(), child.stderr.getReader()];
  const stdin = child.stdin.getWriter();
  let ended = false;
  const signal = (name: Deno.Signal): void => {
    // Once the group has gone, its number may be another's.
    if (!ended) signalGroup(child, name);
  };
  const abandon = (): void => {
    signal("SIGKILL");
    // A process that has left the group may hold the pipes for ever.
    for (const reader of readers) reader.cancel().catch(() => {});
  };
  session.signal.addEventListener("abort", abandon);
  const { pty } = session;
  const feeding = pty ? feedTyped(session, pty, stdin, () => signal("SIGINT")) : feedPiped(session, stdin);
  // The child must not take a lost connection for the end of its input.
  feeding.then(() => session.signal.aborted ? undefined : stdin.close()).catch(() => {});
  try {
    const [{ code }] = await Promise.all([
      child.status.finally(() => {
        signal("SIGKILL");
        ended = true;
      }),
      drain(readers[0], session.stdout),
      drain(readers[1], session.stderr),
    ]);
    return code;
  } finally {
    session.signal.removeEventListener("abort", abandon);
    abandon();
    stdin.abort().catch(() => {});
  }
}

function signalGroup(child: Deno.ChildProcess, signal: Deno.Signal): void {
  try {
    // Asked first, or Deno would stop the whole application to prompt.
    if (Deno.permissions.querySync({ name: "run" }).state === "granted") return Deno.kill(-child.pid, signal);
  } catch { /* The group is empty. */ }
  try {
    child.kill(signal);
  } catch { /* It has ended. */ }
}

async function drain(reader: ReadableStreamDefaultReader<Uint8Array>, output: SessionOutput): Promise<void> {
  for (let read = await reader.read(); !read.done; read = await reader.read()) await output.write(read.value);
}

async function feedPiped(session: ServerSession, stdin: WritableStreamDefaultWriter<Uint8Array>): Promise<void> {
  for await (const chunk of session.stdin) await stdin.write(chunk);
}

/** The child has pipes and no terminal, so echo, editing, Ctrl-C and Ctrl-D are done for it. */
async function feedTyped(
  session: ServerSession,
  pty: Pty,
  stdin: WritableStreamDefaultWriter<Uint8Array>,
  interrupt: () => void,
): Promise<void> {
  const lines = new TypedLines(session, pty, MAX_TYPED_LINE, 0);
  lines.onInterrupt = interrupt;
  for (let input = await lines.read(""); input.kind !== "end"; input = await lines.read("")) {
    if (input.kind === "interrupt") interrupt();
    else if (input.kind === "overlong") {
      await session.stderr.write("error: the line is too long, so it was dropped\n");
    } // Ctrl-C has to work even after the child has closed its stdin.
    else await stdin.write(new TextEncoder().encode(`${input.text}\n`)).catch(() => {});
  }
}

import { resolve } from "node:path";
import { formatDuration } from "../../base/time/duration.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import { startTimer } from "../../base/time/timer.ts";
import { childProcess } from "../../ssh/server/handlers/child_process.ts";
import type { ExecSession, Handler, ServerSession } from "../../ssh/server/session.ts";
import { errorText } from "../../views/message.ts";
import type { Cli } from "../cli.ts";
import { ExitCode, exitCodeFor } from "../exit_code.ts";
import { CALLER_COLUMNS } from "../terminal/output.ts";
import { confinedAstu } from "./confined_astu.ts";
import { SERVED_HELP, servedWords } from "./served_commands.ts";

const QUERIES_PER_KEY = 4;
const WIDEST_TERMINAL = 1000;
/** Of the server's own variables, those that lead Deno to its cache and SQLite to room for sorting. */
const PASSED_ON = ["HOME", "XDG_CACHE_HOME", "DENO_DIR", "NPM_CONFIG_REGISTRY", "TMPDIR"];

/** Answers each served command from a process of its own, so that it holds up no other and can be killed. */
export function queryHandler(
  cli: Cli,
  timeoutMs: number,
  record: (by: ServerSession, what: string) => void,
): Handler<ExecSession> {
  const dataDir = resolve(cli.folder.path);
  const astu = confinedAstu(cli.entry, dataDir, timeoutMs && Math.ceil(2 * timeoutMs / 1000) + 10);
  const env = {
    ...Object.fromEntries(Object.entries(cli.env).filter(([name]) => PASSED_ON.includes(name))),
    // A caller's question must reach no target.
    ASTU_OFFLINE: "1",
    ASTU_CONFIG: "none",
    DENO_NO_UPDATE_CHECK: "1",
    DENO_DISABLE_NODE_SHIM: "1",
    ASTU_DATA_DIR: dataDir,
    ASTU_LOG: "off",
  };
  const running = new Set<ExecSession>();

  async function answer(session: ExecSession): Promise<number> {
    const words = await servedWords(session.command);
    if (!words) {
      await session.stdout.write(asLines(session, SERVED_HELP));
      return ExitCode.Ok;
    }
    if ([...running].filter(({ fingerprint }) => fingerprint === session.fingerprint).length >= QUERIES_PER_KEY) {
      throw new AstuError("LIMIT_EXCEEDED", `your key has ${QUERIES_PER_KEY} commands running already`, {
        suggestion: "Wait for one to end.",
      });
    }
    const { pty } = session;
    const screen = pty && {
      [CALLER_COLUMNS]: String(Math.min(pty.columns, WIDEST_TERMINAL) || 80),
      TERM: pty.term === "dumb" ? "dumb" : "xterm",
    };
    const late = new AbortController();
    const cancelTimer = timeoutMs > 0 ? startTimer(timeoutMs, () => late.abort()) : undefined;
    running.add(session);
    try {
      const run = childProcess([...astu, ...words], { cwd: dataDir, env: { ...env, ...screen } });
      const code = await run(withSignal(session, AbortSignal.any([session.signal, late.signal])));
      if (!late.signal.aborted) return code ?? ExitCode.Ok;
    } finally {
      running.delete(session);
      cancelTimer?.();
    }
    throw new AstuError("TIMEOUT", `the command took over ${formatDuration(timeoutMs)}, and was ended`, {
      suggestion: "Ask for less, or have the server started with a longer --timeout.",
    });
  }

  return async (session) => {
    record(session, session.command);
    try {
      return await answer(session);
    } catch (thrown) {
      const error = toAstuError(thrown);
      record(session, `error: ${error.message}`);
      const text = errorText(error, { terminal: false, color: false, columns: Infinity });
      await session.stderr.write(asLines(session, text));
      return exitCodeFor(error.code);
    }
  };
}

/** Tells one who asks for a shell what there is instead. */
export async function refuseShell(session: ServerSession): Promise<number> {
  await session.stderr.write(asLines(session, SERVED_HELP));
  return ExitCode.Refused;
}

function asLines({ pty }: ServerSession, text: string): string {
  return pty ? text.replaceAll("\n", "\r\n") : text;
}

/** The same session, ended by another signal, and with none of the caller's variables. */
function withSignal(session: ServerSession, signal: AbortSignal): ServerSession {
  return { ...session, signal, env: {} };
}

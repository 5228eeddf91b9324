import { inspect } from "node:util";
import { abortable } from "../../../base/time/abortable.ts";
import { record, whole } from "../../../base/check_options.ts";
import { toAstuError } from "../../../base/error.ts";
import { anyText, checkArgument, checkOptionsOf, orCallback } from "../option_rules.ts";
import type { ExecSession, Handler, ServerSession } from "../session.ts";
import { lineSettings, serveLines } from "./line_shell.ts";
import { BoundedLog } from "./repl/bounded_log.ts";
import { catchStrays, describeThrown, ReplScope } from "./repl/repl_scope.ts";

/** Of one input, over all its lines. */
const MAX_INPUT = 64 * 1024;

export interface JavascriptReplOptions {
  /** By default `"> "`. */
  readonly prompt?: string;
  /** Printed before the first prompt. */
  readonly greeting?: string;
  /** How long an input may hold up the application before its first `await`. By default 5,000. */
  readonly blockingTimeoutMs?: number;
}

/**
 * A JavaScript prompt inside this process, with each property of `objects` as a variable. As an `exec` handler, it
 * evaluates the command. It is no sandbox: whoever logs in can do all that the application can.
 */
export function javascriptRepl(
  objects: Record<string, unknown> | ((session: ServerSession) => Record<string, unknown>),
  options: JavascriptReplOptions = {},
): Handler {
  checkArgument("javascriptRepl", "objects", objects, orCallback(record));
  checkOptionsOf("javascriptRepl", options, { prompt: anyText, greeting: anyText, blockingTimeoutMs: whole(1) });
  const settings = lineSettings({ greeting: options.greeting, maxLineLength: MAX_INPUT });
  const timeout = options.blockingTimeoutMs ?? 5000;
  let strays: ReturnType<typeof catchStrays> | undefined;

  return async (session: ServerSession & Partial<ExecSession>) => {
    const { compileInput } = await import("./repl/compile_input.ts");
    const { stdout } = session;
    const log = new BoundedLog(stdout);
    const variables = typeof objects === "function" ? objects(session) : objects;
    using scope = new ReplScope(variables, strays ??= catchStrays(), (text) => log.print(text));
    let unfinished = "";

    const evaluate = async (line: string): Promise<string | undefined> => {
      const input = unfinished + line;
      unfinished = "";
      if (input.trim() === "") return;
      try {
        if (input.length > MAX_INPUT) throw new RangeError(`the input is longer than ${MAX_INPUT} characters`);
        const script = compileInput(input);
        if (script === undefined) return void (unfinished = `${input}\n`);
        const result = await scope.run(script, timeout);
        // A script must not go on, or end well, past a promise that rejects.
        const value = session.pty && !session.command ? result.value : await result.value;
        if (value === undefined) return session.pty && "undefined";
        scope.define("_", value);
        return inspect(value, { colors: session.pty !== undefined && session.pty.term !== "dumb" });
      } catch (thrown) {
        throw new Error(describeThrown(thrown));
      } finally {
        await log.flush();
      }
    };
    const fail = async (message: string): Promise<number> => {
      await session.stderr.write(`error: ${message}\n`);
      return 1;
    };

    let code = 0;
    if (session.command) {
      try {
        const shown = await abortable(evaluate(session.command), session.signal);
        if (shown !== undefined) await stdout.write(`${shown}\n`);
      } catch (error) {
        return await fail(toAstuError(error).message);
      }
    } else {
      const prompt = (): string => unfinished ? "... " : options.prompt ?? "> ";
      code = await serveLines(
        session,
        { ...settings, prompt },
        (line, { exit }) => line.trim() === ".exit" ? exit() : evaluate(line),
        () => unfinished = "",
      );
    }
    const abandoned = session.pty && !session.command;
    return unfinished && !abandoned ? await fail("SyntaxError: Unexpected end of input") : code;
  };
}

import { abortable } from "../../../base/time/abortable.ts";
import { callback, whole } from "../../../base/check_options.ts";
import { toAstuError } from "../../../base/error.ts";
import { anyText, checkArgument, checkOptionsOf, orCallback } from "../option_rules.ts";
import type { Handler, ServerSession, SessionOutput } from "../session.ts";
import type { LineSource } from "./line/line_source.ts";
import { PipedLines } from "./line/piped_lines.ts";
import { TypedLines } from "./line/typed_lines.ts";

/** What a line's callback may use. */
export interface LineContext {
  /** The same object for each line of a session, so it can key a `WeakMap` of state. */
  readonly session: ServerSession;
  /** Aborts at Ctrl-C, and when the session ends. */
  readonly signal: AbortSignal;
  /** Writes the text and a line break. After Ctrl-C, the text is dropped. */
  print(text: string): Promise<void>;
  /** Ends the session once the callback has returned. */
  exit(code?: number): void;
}

export interface LineShellOptions {
  /** By default `"> "`. Shown only to a client with a pty. */
  readonly prompt?: string | ((session: ServerSession) => string);
  /** Printed before the first prompt. Shown only to a client with a pty. */
  readonly greeting?: string | ((session: ServerSession) => string);
  /** In characters, by default 4,096. A longer line is refused whole. */
  readonly maxLineLength?: number;
  /** How many lines the Up key recalls, by default 100. 0 keeps none. */
  readonly historySize?: number;
}

/** Serves one line. Text that it gives is printed. What it throws is shown to the client, and ends only a script. */
export type LineCallback = (line: string, context: LineContext) => string | void | Promise<string | void>;

/** A shell that calls back for each line that is not blank, with a prompt, editing and history where there is a pty. */
export function lineShell(onLine: LineCallback, options: LineShellOptions = {}): Handler {
  checkArgument("lineShell", "callback", onLine, callback);
  const shown = orCallback(anyText);
  checkOptionsOf("lineShell", options, {
    prompt: shown,
    greeting: shown,
    maxLineLength: whole(1),
    historySize: whole(0),
  });
  const settings = lineSettings(options);
  return (session) => serveLines(session, settings, (line, context) => line.trim() ? onLine(line, context) : undefined);
}

/** The options, with their defaults. */
export function lineSettings(options: LineShellOptions): Required<LineShellOptions> {
  const { prompt = "> ", greeting = "", maxLineLength = 4096, historySize = 100 } = options;
  return { prompt, greeting, maxLineLength, historySize };
}

/** Serves a session's lines, blank ones too. `onDiscard` hears of a line that was given up or refused. */
export async function serveLines(
  session: ServerSession,
  settings: Required<LineShellOptions>,
  onLine: LineCallback,
  onDiscard?: () => void,
): Promise<number> {
  const { pty, stdout } = session;
  const { maxLineLength, historySize } = settings;
  const source: LineSource = pty
    ? new TypedLines(session, pty, maxLineLength, historySize)
    : new PipedLines(session.stdin, maxLineLength);
  // A terminal has one stream. Two would let the next prompt overtake an error.
  const stderr = pty ? stdout : session.stderr;
  const shown = (text: LineShellOptions["prompt"] = ""): string =>
    !pty ? "" : typeof text === "string" ? text : text(session);

  const greeting = shown(settings.greeting);
  if (greeting) await printLine(stdout, greeting);
  let exitCode: number | undefined;
  while (exitCode === undefined) {
    const input = await source.read(shown(settings.prompt));
    if (session.signal.aborted) return 1;
    if (input.kind === "end") return 0;
    if (input.kind === "interrupt") {
      onDiscard?.();
      continue;
    }
    const running = new AbortController();
    const stop = source.onInterrupt = () => running.abort();
    session.signal.addEventListener("abort", stop);
    const { signal } = running;
    const print = (text: string): Promise<void> =>
      // Waiting a turn keeps a loop of dropped prints from starving the whole server.
      signal.aborted ? new Promise((resolve) => setTimeout(resolve)) : printLine(stdout, text);
    try {
      if (input.kind === "overlong") {
        onDiscard?.();
        throw new RangeError(`the line is longer than ${maxLineLength} characters, so it was not run`);
      }
      const context: LineContext = { session, signal, print, exit: (code = 0) => void (exitCode = code) };
      const reply = await abortable(Promise.resolve(onLine(input.text, context)), signal);
      if (typeof reply === "string") await print(reply);
    } catch (error) {
      await printLine(stderr, signal.aborted ? "^C" : `error: ${toAstuError(error).message}`);
      // A script's later lines may count on this one, and no one is there to see that it failed.
      if (!pty) return exitCode || 1;
    } finally {
      session.signal.removeEventListener("abort", stop);
    }
  }
  return exitCode;
}

function printLine(output: SessionOutput, text: string): Promise<void> {
  return output.write(text.endsWith("\n") ? text : `${text}\n`);
}

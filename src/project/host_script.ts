import { Buffer } from "node:buffer";
import { encodeScript } from "../base/shell/encode_script.ts";
import { AstuError } from "../base/error.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import type { Session, Sink } from "../drivers/driver.ts";

/** It has no backslash, `!` or line end, so fish and csh read it as sh does. Half a line is never run. */
const LOADER = `exec /bin/sh -c 'IFS= read -r astu_code && eval "$(printf %b "$astu_code")"'`;
const MOST_STDOUT = 16 << 20;
const KEPT_STDERR = 4096;

/** Defines `modified PATH`, which prints seconds since 1970 with the `stat` of GNU, busybox or BSD. */
export const MODIFIED = 'modified() { stat -c %Y "$1" 2>/dev/null || stat -f %m "$1" 2>/dev/null; }';

export interface ScriptAnswer {
  readonly code: number;
  /** What the script gave to `say`. */
  readonly fields: readonly Buffer[];
  readonly stderr: string;
}

/** For a script that calls `hand_over`, and then starts a program that talks on stdin and stdout. */
export interface Conversation {
  readonly stdin: AsyncIterable<Uint8Array>;
  readonly stdout: Sink;
}

/** A path on a host as one shell word. `~` is the home there, as is the base of a relative path. */
export function hostPathWord(path: string): string {
  if (path.startsWith("/")) return shellQuote(path);
  return `"\${HOME:?}"${shellQuote(`/${path.replace(/^~(\/|$)/, "")}`)}`;
}

/**
 * Runs POSIX shell code under any login shell, and throws unless it was seen to exit. The code answers with
 * `say FIELD...`, which keeps any text apart from what a profile prints.
 */
export async function runHostScript(
  session: Session,
  script: string,
  signal: AbortSignal,
  conversation?: Conversation,
): Promise<ScriptAnswer> {
  const id = `astu-${crypto.randomUUID().slice(-12)}`;
  const [begin, handOver] = [`${id}:begin`, `${id}:over`];
  const prelude = `say() { printf '%s\\000' "$@"; }; hand_over() { printf ${handOver}; }; printf ${begin}`;
  let head = Buffer.alloc(0);
  let handedOver = false;
  let stderr = "";
  const decoder = new TextDecoder();
  const exit = await session.exec(LOADER, {
    stdin: (async function* () {
      yield Buffer.from(`${encodeScript(`${prelude}\n${script}`)}\n`);
      if (conversation) yield* conversation.stdin;
    })(),
    stdout(chunk) {
      if (handedOver) return conversation?.stdout(chunk);
      if (head.length > MOST_STDOUT) return;
      head = Buffer.concat([head, chunk]);
      const end = conversation ? head.indexOf(handOver) : -1;
      if (end < 0) return;
      handedOver = true;
      const rest = head.subarray(end + handOver.length);
      head = head.subarray(0, end);
      return rest.length > 0 ? conversation?.stdout(rest) : undefined;
    },
    stderr: (chunk) => void (stderr = (stderr + decoder.decode(chunk, { stream: true })).slice(-KEPT_STDERR)),
    willSend: () => Promise.resolve(),
  }, signal);

  if (exit.kind === "killed") throw signal.reason;
  if (exit.kind === "lost") throw exit.error;
  if (exit.kind === "signaled") {
    throw new AstuError("COMMAND_FAILED", `astu's shell on the host was ended by ${exit.signal}`, {
      suggestion: "Check whether the host was shutting down, or out of memory.",
    });
  }
  if (head.length > MOST_STDOUT) throw new AstuError("LIMIT_EXCEEDED", "the host's answer is over 16 MiB long");
  const start = head.indexOf(begin);
  if (start < 0) {
    throw new AstuError("COMMAND_FAILED", `the host did not run astu's script: ${lastLine(stderr)}`, {
      suggestion: "The account must be able to run /bin/sh, with no forced command.",
    });
  }
  return { code: exit.code, fields: splitFields(head.subarray(start + begin.length)), stderr };
}

/** The last thing that a script complained of. */
export function lastLine(stderr: string): string {
  return stderr.trim().split("\n").at(-1) || "it gave no reason";
}

function splitFields(bytes: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let at = 0, end; (end = bytes.indexOf(0, at)) >= 0; at = end + 1) fields.push(bytes.subarray(at, end));
  return fields;
}

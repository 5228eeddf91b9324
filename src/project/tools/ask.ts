import { posixCommand } from "../../actions/shell/posix_command.ts";
import { AstuError } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import { runHostScript } from "../host_script.ts";

/** Of each stream, the last so many characters are kept. */
const KEPT = 64 << 10;
/** Tells an answer from what a profile or a set-up command prints. */
const MARK = "astu-answer:";

export interface ToolAnswer {
  /** What the command gave to `tell`, line by line. */
  readonly lines: readonly string[];
  readonly code: number;
  /** The last line of its stderr. */
  readonly complaint: string;
}

/** A command that adds one line to the answer. `text` goes between double quotes. */
export function tell(text: string): string {
  return `printf '\\n%s\\n' "${MARK}${text}"`;
}

/** Runs a command that changes nothing, so it does not mark its task as sent. Throws unless it was seen to exit. */
export async function ask(session: Session, command: string, signal: AbortSignal): Promise<ToolAnswer> {
  const text = { stdout: "", stderr: "" };
  const sink = (stream: keyof typeof text) => {
    const decoder = new TextDecoder();
    return (chunk: Uint8Array): void => {
      text[stream] = (text[stream] + decoder.decode(chunk, { stream: true })).slice(-KEPT);
    };
  };
  const io = { stdout: sink("stdout"), stderr: sink("stderr"), willSend: () => Promise.resolve() };
  const exit = await session.exec(posixCommand(session, command), io, signal);
  if (exit.kind === "lost") throw exit.error;
  if (exit.kind === "killed") throw signal.reason;
  if (exit.kind === "signaled") throw new AstuError("COMMAND_FAILED", `the host's shell was ended by ${exit.signal}`);
  return {
    lines: text.stdout.split(/\r?\n/).filter((line) => line.startsWith(MARK)).map((line) => line.slice(MARK.length)),
    code: exit.code,
    complaint: text.stderr.trim().split("\n").at(-1) ?? "",
  };
}

/** The same for a POSIX script, whatever the account's shell. All that it prints is its answer. */
export async function askSh(session: Session, script: string, signal: AbortSignal): Promise<string[]> {
  const { fields } = await runHostScript(session, `answer() {\n${script}\n}\nsay "$(answer </dev/null)"`, signal);
  return String(fields[0] ?? "").split("\n");
}

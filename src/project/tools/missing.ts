import { AstuError } from "../../base/error.ts";
import { singleQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import { ask, tell } from "./ask.ts";

/** Gives a command as the host really gets it: in its shell, after its set-up commands and exports. */
export type Preamble = (command: string) => string;

/** Those of `names` that a command would not find, in their order. It asks in one round trip. */
export async function missingTools(
  session: Session,
  names: readonly string[],
  preamble: Preamble,
  signal: AbortSignal,
): Promise<string[]> {
  const tools = [...new Set(names)];
  if (tools.length === 0) return [];
  // In the command's own shell, which may have a tool as a function. The words suit fish too.
  const checks = tools.map((tool, index) =>
    `command -v -- ${singleQuote(tool)} >/dev/null 2>&1 || ${tell(`${index}`)}`
  );
  const script = [tell("start"), ...checks, tell("end")].join("; ");
  const { lines, code, complaint } = await ask(session, preamble(script), signal);
  if (lines[0] !== "start" || lines.at(-1) !== "end") {
    throw new AstuError("COMMAND_FAILED", `the host's set-up failed: ${complaint || `exit code ${code}`}`, {
      suggestion: "Check the host's 'dir', 'shell' and 'setup_commands', and 'defaults.setup'.",
    });
  }
  return tools.filter((_, index) => lines.includes(`${index}`));
}

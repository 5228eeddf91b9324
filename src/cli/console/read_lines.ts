import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { AstuError, toAstuError } from "../../base/error.ts";
import { promptText } from "../../views/console/prompt.ts";
import { errorText } from "../../views/message.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import { CHANGES_FOLDER } from "./change_folder.ts";
import { completions } from "./complete.ts";
import type { ConsoleState } from "./console_state.ts";
import { ConsoleHistory } from "./history.ts";
import type { Keyboard } from "./keyboard.ts";
import { editLine } from "./line_editor.ts";
import { perform, QUITS, VERB_NAMES } from "./verbs.ts";

const SAYS_NOTHING = /^(?:#[^\n]*)?$/;

async function performLine(line: string, state: ConsoleState, cli: Cli): Promise<ExitCode> {
  const own = cli.forLine(cli.out);
  state.secrets.serve(own);
  return Math.max(await perform(line, state, own), own.interrupts.exitCode) as ExitCode;
}

/** Runs a script's lines. One that is refused always ends it, as the next would run on another set or in another place. */
export async function runPipedLines(state: ConsoleState, keepsGoing: boolean, cli: Cli): Promise<ExitCode> {
  const input = Readable.from(Deno.stdin.readable.pipeThrough(new TextDecoderStream()));
  let worst: ExitCode = ExitCode.Ok;
  let number = 0;
  for await (const text of createInterface({ input, crlfDelay: Infinity })) {
    const line = text.trim();
    number++;
    if (QUITS.test(line)) break;
    if (SAYS_NOTHING.test(line)) continue;
    const code = await performLine(line, state, cli).catch((thrown) => {
      const error = toAstuError(thrown);
      throw new AstuError(error.code, `line ${number}: ${error.message}`, error);
    });
    if (code > worst) worst = code;
    if (code > ExitCode.TaskError || (code !== ExitCode.Ok && !keepsGoing)) break;
  }
  return worst;
}

/** Asks for lines at the terminal, until Ctrl-D. Nothing that a line does ends it but SIGTERM or a hang-up. */
export async function converse(state: ConsoleState, keyboard: Keyboard, cli: Cli): Promise<ExitCode> {
  const { out } = cli;
  const history = new ConsoleHistory(cli.folder.consoleHistory);
  let code: ExitCode = ExitCode.Ok;
  Deno.addSignalListener("SIGINT", () => {});
  for (const signal of ["SIGTERM", "SIGHUP"] as const) {
    Deno.addSignalListener(signal, () => (code = ExitCode.Terminated, keyboard.hangUp()));
  }
  using undo = new DisposableStack();
  undo.defer(() => keyboard.release());
  out.hint("Type a command, :help, or Ctrl-D to leave.");
  while (code === ExitCode.Ok) {
    const typed = await editLine(keyboard, out.stderr, {
      prompt: () => promptText(state.hosts.current.map(({ target }) => target), state, out.stderr),
      history: history.lines,
      complete: (before) => completions(before, state, history.lines),
    });
    if (typed === undefined) break;
    try {
      if (history.lacksItsSecret(typed)) {
        throw usage("the history hides a secret in this line", "Type it in place of ***.");
      }
      history.add(typed);
      for (const line of linesIn(typed)) {
        if (QUITS.test(line)) return code;
        keyboard.take({ signals: true });
        if (await performLine(line, state, cli) > ExitCode.TaskError) break;
      }
    } catch (error) {
      out.stderr.write(errorText(toAstuError(error), out.stderr));
    }
  }
  return code;
}

/** In a paste, the console's own lines stand alone, and the lines between them are one script. */
function linesIn(typed: string): string[] {
  const lines = typed.split("\n");
  const isOwn = (line = ""): boolean => {
    const [, indent, name] = /^(\s*):(\S+)/.exec(line) ?? [];
    // Deeper than the first line, an unknown name is likelier a here-document's text than a mistyped verb.
    return name !== undefined && (VERB_NAMES.includes(name) || indent.length <= lines[0].search(/\S|$/));
  };
  // A cd that leads a script must last, and stop the rest where it fails.
  const standsAlone = (at: number): boolean =>
    isOwn(lines[at]) || (CHANGES_FOLDER.test(lines[at].trim()) && (at === 0 || standsAlone(at - 1)));
  return lines.reduce<string[]>((all, line, at) => {
    const joins = at > 0 && !standsAlone(at) && !standsAlone(at - 1);
    return joins ? all.with(-1, `${all.at(-1)}\n${line}`) : [...all, line];
  }, []).map((line) => line.trim()).filter((line) => !SAYS_NOTHING.test(line));
}

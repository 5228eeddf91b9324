import { resolve } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import type { TemplateToken, TokenValues } from "../../../base/tokens.ts";
import { runProgram } from "../../run_program.ts";
import { CommandTemplate } from "../../template/template.ts";
import { askWords } from "../ask.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { LONGEST_SAID } from "../follow_up.ts";
import { shownName } from "../options.ts";
import type { Staged } from "./upload.ts";

const FILE = /(?<!\$)\{file\}/g;
/** `{file}` goes by this name, so that it is quoted as any other token is. */
const FILE_TOKEN = "var.astu-staged-file";

/** The command of `--validate`. */
export class Validator {
  readonly #command: string;
  readonly #template?: CommandTemplate;

  constructor(command: string, literal: boolean) {
    if (command.search(FILE) < 0) {
      throw new AstuError("USAGE", "--validate has no {file}, so it would not see the new file", {
        suggestion: "Write it as in 'nginx -t -c {file}'. A command for the files in place belongs in --then.",
      });
    }
    this.#command = command;
    this.#template = literal ? undefined : new CommandTemplate(command.replace(FILE, `{${FILE_TOKEN}}`));
  }

  get tokens(): TemplateToken[] {
    return this.#template?.tokens.filter((token) => token !== FILE_TOKEN) ?? [];
  }

  fill(values: TokenValues, file: string): string {
    return this.#template?.fill({ ...values, [FILE_TOKEN]: file }) ??
      this.#command.replace(FILE, () => shellQuote(file));
  }
}

export interface Validation {
  commandFor(file: string): string;
  readonly isLocal: boolean;
  begin(): void;
  hear(text: string): void;
  end(): void;
}

/** Throws unless the command accepts each staged file. */
export function* validateStaged(staged: readonly Staged[], validation: Validation): DialogueSteps {
  const files = staged.filter(({ item }) => item.entry.kind === "file");
  if (files.length === 0) return;
  const [base] = yield* askWords(['say "$PWD"'], 8);
  validation.begin();
  for (const { item, temp } of files) {
    const what = { command: validation.commandFor(resolve(base, temp)), local: validation.isLocal };
    const { setUp, body } = runProgram({ what, env: [] });
    const script = `mark; (trap - EXIT; cd "$astu_start"; ${setUp}\n${body}) </dev/null 2>&1; code=$?; mark; say $code`;
    const decoder = new TextDecoder();
    let text = "";
    const stream = (bytes: Uint8Array): void => {
      if (text.length < LONGEST_SAID) text += decoder.decode(bytes, { stream: true });
    };
    const code = String(said((yield { script, longest: 100, stream })[2])[0]);
    // The temporary name differs on each host, and means nothing to the reader.
    validation.hear(text.replaceAll(resolve(base, temp), () => item.name));
    if (code === "0") continue;
    const message = `--validate refused ${shownName(item.name)} with exit code ${code}, so no file changed`;
    throw new AstuError("COMMAND_FAILED", message, { suggestion: "'astu trace' shows what it said." });
  }
  validation.end();
}

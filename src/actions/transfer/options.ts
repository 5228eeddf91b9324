import { resolve } from "node:path";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { TokenValues } from "../../base/tokens.ts";
import type { Action } from "../../engine/action.ts";
import { type Sudo, sudoNotes } from "../shell/sudo.ts";
import { TextTemplate } from "../template/text_template.ts";

/** A gigabyte at 2.4 Mbit/s. */
export const TRANSFER_TIMEOUT_MS = 60 * 60 * 1000;

export interface CopyOptions {
  readonly from: string;
  readonly to: string;
  /** The absolute folder that the local path is relative to. It is kept apart, as it is no template. */
  readonly base: string;
  readonly literal: boolean;
  readonly sudo?: Sudo;
}

/** What the actions of `push` and `pull` have in common. */
export function transferAction(
  name: string,
  options: CopyOptions,
  paths: readonly string[],
  flags: readonly string[],
): Omit<Action, "preview" | "perform"> {
  const tokens = paths.flatMap((path) => new TextTemplate(path, options.literal).tokens);
  return {
    name,
    command: [name, ...flags, ...paths].map(shellQuote).join(" "),
    fields: ["stdout", "stderr", "error"],
    stdin: tokens.includes("param") ? "param" : "none",
    tokens,
    notes: sudoNotes(options.sudo),
    options,
    defaultTimeout: TRANSFER_TIMEOUT_MS,
  };
}

export function localPath(template: TextTemplate, values: TokenValues, { base }: CopyOptions): string {
  return resolve(base, template.fill(values));
}

/** Whether a path such as `site/` or `.` stands for a folder by its very spelling. */
export function spellsFolder(path: string): boolean {
  return /(?:^|\/)\.{0,2}$/.test(path) || path === "~";
}

/** A name as one line of a task's output. */
export function shownName(name: string): string {
  return /[\p{Cc}"]/u.test(name) ? JSON.stringify(name) : name;
}

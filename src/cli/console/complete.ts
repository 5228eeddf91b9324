import { readdirSync } from "node:fs";
import { ifReadable } from "../../base/files.ts";
import { FIELDS } from "../../store/records.ts";
import { targetLabel } from "../../targets/format.ts";
import type { ConsoleState } from "./console_state.ts";
import { VERB_NAMES } from "./verbs.ts";

const MOST_CANDIDATES = 60;
const TESTS = ["variant ", "row ", "baseline", "failed", "down", "ok", "stdout", "stderr", "exitcode", "var."];

/** What Tab offers for the word before the cursor. It asks no host, so a shell's words come from the history. */
export function completions(before: string, state: ConsoleState, history: readonly string[]): [string[], string] {
  const word = /\S*$/.exec(before)![0];
  const hosts = (): string[] => state.hosts.current.map(({ target }) => targetLabel(target));
  const candidates = (): string[] => {
    if (before === word && word.startsWith(":")) return VERB_NAMES.map((name) => `:${name} `);
    if (/^:(only|drop) /.test(before)) return [...TESTS, ...hosts()];
    if (before.startsWith(":shell ")) return hosts();
    if (before.startsWith(":sudo ")) return ["on", "off"];
    if (before.startsWith(":push ")) return localPaths(word.replace(/[^/]*$/, ""));
    if (/^:(freq|diff|output) /.test(before)) return [...FIELDS];
    return word === ""
      ? []
      : history.filter((line) => !line.startsWith(":")).flatMap((line) => line.split(/[\s;|&'"]+/));
  };
  const fitting = [...new Set(candidates())].filter((one) => one.startsWith(word) && !/\p{Cc}/u.test(one));
  // Part of a list would have a longer common start than the whole, which the editor would then fill in.
  return [fitting.length > MOST_CANDIDATES ? [commonStart(fitting)] : fitting, word];
}

function commonStart(words: readonly string[]): string {
  return words.reduce((start, word) => start.slice(0, [...`${start}\0`].findIndex((char, at) => char !== word[at])));
}

function localPaths(folder: string): string[] {
  const entries = ifReadable(() => readdirSync(folder || ".", { withFileTypes: true })) ?? [];
  return entries.map((entry) => `${folder}${entry.name}${entry.isDirectory() ? "/" : ""}`);
}

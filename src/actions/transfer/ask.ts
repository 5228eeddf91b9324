import { garbled } from "./answer_reader.ts";
import { type DialogueSteps, said } from "./dialogue.ts";

const LONGEST_LINE = 600;

/** Runs commands that print `count` lines between them, after the script `before`. */
export function* askLines(commands: readonly string[], count: number, before = ""): DialogueSteps<string[]> {
  if (count === 0 && before === "") return [];
  const script = [before, ...commands.map((command) => `say "$(${command})"`)].join("\n");
  const [answer] = yield { script, longest: count * LONGEST_LINE };
  const lines = said(answer).flatMap((record) => record.length > 0 ? record.toString().split("\n") : []);
  if (lines.length !== count) throw garbled();
  return lines;
}

/** Runs commands, and gives the short words that they `say`, of which there are at most `count`. */
export function* askWords(commands: readonly string[], count: number): DialogueSteps<string[]> {
  if (commands.length === 0) return [];
  const [answer] = yield { script: commands.join("\n"), longest: count * LONGEST_LINE };
  return said(answer).map(String);
}

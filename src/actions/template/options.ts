import { PREFIX } from "./reparsed.ts";
import type { Slot, Word } from "./scan.ts";

/** To these, a word that starts with a dash changes nothing on the host. */
const TAKES_TEXT = /^(?:echo|printf|test|\[\[?|for|case|expr|seq|exit|return)$/;
/** To these, a negative number is a signal, or every process. */
const SIGNALS = /(?:^|\/)(?:kill|pkill|killall)$/;
const NEGATIVE_NUMBER = /^-\d+(?:\.\d+)?$/;

/** Whether a program could take this value for an option, as `rm {param}` would `-rf`. */
export function readsAsOption(value: string, slot: Slot, command: string, commands: readonly Word[][]): boolean {
  if (!/^-./s.test(value)) return false;
  const before = commands.flatMap((words) => {
    const at = words.findIndex(({ start }) => start <= slot.start && /^["']*$/.test(command.slice(start, slot.start)));
    return at < 0 ? [] : [words.slice(0, at).map(({ text }) => text)];
  }).at(0) ?? wordsInScript(slot, command);
  const program = before.find((text) => !PREFIX.test(text));
  if (program === undefined || TAKES_TEXT.test(program) || before.includes("--")) return false;
  // What follows `sh -c SCRIPT` is the script's to quote and to place.
  if (before.slice(0, -1).some((text, index) => /^-\w*c$/.test(text) && /sh$/.test(before[index - 1]))) return false;
  return !NEGATIVE_NUMBER.test(value) || before.some((text) => SIGNALS.test(text));
}

/** The words of the simple command that leads up to a slot in text that another shell will read. */
function wordsInScript(slot: Slot, command: string): string[] {
  if (!slot.hazard || slot.quoting === "raw") return [];
  return /([^;&|(\n"']*)\s["']?$/.exec(command.slice(0, slot.start))?.[1].trim().split(/\s+/).filter(Boolean) ?? [];
}

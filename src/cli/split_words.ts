import { usage } from "./flag.ts";

const PIECE = /([ \t\r\n]+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^ \t\r\n'"\\;&|<>]+)|(.)/gs;

/** The words of a line, with quotes and backslashes as a POSIX shell reads them. Nothing is expanded. */
export function splitCommandWords(line: string, advice: string): string[] {
  const words: string[] = [];
  let within = false;
  for (const [, space, single, double, escaped, bare, stray] of line.matchAll(PIECE)) {
    if (stray !== undefined) {
      const fault = ";&|<>".includes(stray) ? "there is no shell here to read" : "the command has an unfinished";
      throw usage(`${fault} ${stray}`, advice);
    }
    if (escaped === "\n") continue;
    if (space === undefined) {
      const text = single ?? double?.replace(/\\(?:\n|([$`"\\]))/g, "$1") ?? escaped ?? bare;
      words.push((within ? words.pop() : "") + text);
    }
    within = space === undefined;
  }
  return words;
}

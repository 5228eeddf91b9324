import { usage } from "../flag.ts";

const PIECE = /([ \t\r\n]+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^ \t\r\n'"\\;&|<>]+)|(.)/gs;

/** The words of a line, with quotes and backslashes as a POSIX shell reads them. Nothing is expanded. */
export function splitServedWords(line: string): string[] {
  const words: string[] = [];
  let within = false;
  for (const [, space, single, double, escaped, bare, stray] of line.matchAll(PIECE)) {
    if (stray !== undefined) {
      throw ";&|<>".includes(stray)
        ? usage(`there is no shell here to read ${stray}`, "Keep pipes and files on your side of ssh, or quote it.")
        : usage(
          `the command has an unfinished ${stray}`,
          `Your own shell takes one layer of quotes: "sql 'SELECT 1'".`,
        );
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

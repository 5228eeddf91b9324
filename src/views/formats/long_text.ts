import { formatSize } from "../../base/bytes.ts";
import { AstuError } from "../../base/error.ts";

/** Escaping can make text several times longer, and a string holds at most 512 MiB. */
const LARGEST_HELD = 80 << 20;

/** Text that is too long to hold, which every format writes as it is read. No piece ends within a character. */
export class LongText {
  constructor(readonly pieces: () => Iterable<string>) {}
}

export type Text = string | LongText;

export function piecesOf(text: Text): Iterable<string> {
  return typeof text === "string" ? [text] : text.pieces();
}

export function joined(...parts: Text[]): Text {
  if (parts.every((part) => typeof part === "string")) return parts.join("");
  return new LongText(() => Iterator.from(parts).flatMap(piecesOf));
}

/** At least the first `length` characters, where it has so many. */
export function startOf(text: Text, length: number): string {
  let start = "";
  for (const piece of piecesOf(text)) if ((start += piece).length >= length) break;
  return start;
}

/** All of it, for a terminal, where it has to be laid out. */
export function wholeText(text: Text): string {
  if (typeof text === "string") return text;
  const all = startOf(text, LARGEST_HELD + 1);
  if (all.length <= LARGEST_HELD) return all;
  throw new AstuError("LIMIT_EXCEEDED", `an output is over ${formatSize(LARGEST_HELD)}, too large to show as text`, {
    suggestion: "Use a pipe, 'astu output stdout --raw' or 'astu output --out-dir DIR'.",
  });
}

/** Its lines, without their ends. It holds one at a time. */
export function* linesIn(text: Text): Iterable<Text> {
  let begun: string[] = [];
  const line = (parts: string[]): Text => parts.length > 2 ? new LongText(() => parts) : parts.join("");
  for (const piece of piecesOf(text)) {
    const lines = piece.split(/\r?\n/);
    if (piece[0] === "\n" && begun.at(-1)?.endsWith("\r")) begun.push(begun.pop()!.slice(0, -1));
    const rest = lines.pop()!;
    for (const ended of lines) {
      yield begun.length === 0 ? ended : line([...begun, ended]);
      if (begun.length > 0) begun = [];
    }
    if (rest !== "") begun.push(rest);
  }
  yield line(begun);
}

import { eastAsianWidth } from "get-east-asian-width";

const ASCII = /^[ -~]*$/;
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const TAB_STOP = 8;

function charWidth(char: string): number {
  const code = char.codePointAt(0)!;
  return code < 0x300 ? 1 : ZERO_WIDTH.test(char) ? 0 : eastAsianWidth(code);
}

/** The columns that escaped text takes at a terminal. */
export function textWidth(text: string): number {
  if (ASCII.test(text)) return text.length;
  let width = 0;
  for (const char of text) width += charWidth(char);
  return width;
}

/** The line cut into pieces of at most `columns`, after a space or a comma where there is one in reach. */
export function wrap(line: string, columns: number): string[] {
  if (textWidth(line) <= columns) return [line];
  const pieces: string[] = [];
  let piece = "";
  let width = 0;
  for (const char of line) {
    const more = charWidth(char);
    if (width + more > columns && piece !== "") {
      const pause = Math.max(piece.lastIndexOf(" "), piece.lastIndexOf(",")) + 1;
      const end = pause > piece.length / 2 ? pause : piece.length;
      pieces.push(piece.slice(0, end));
      piece = piece.slice(end);
      width = textWidth(piece);
    }
    piece += char;
    width += more;
  }
  return [...pieces, piece];
}

/** The line, ending in an ellipsis if it is wider than `columns`. */
export function clip(line: string, columns: number): string {
  if (textWidth(line) <= columns) return line;
  let kept = "";
  let width = 1;
  for (const char of line) {
    if ((width += charWidth(char)) > columns) break;
    kept += char;
  }
  return `${kept}…`;
}

/** The line with its tabs as the spaces that a terminal would show for them. */
export function expandTabs(line: string): string {
  if (!line.includes("\t")) return line;
  let width = 0;
  return line.split("\t").map((part, index) => {
    const gap = index === 0 ? 0 : TAB_STOP - width % TAB_STOP;
    width += gap + textWidth(part);
    return " ".repeat(gap) + part;
  }).join("");
}

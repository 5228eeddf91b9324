import { Buffer } from "node:buffer";
import { formatSize } from "../../base/bytes.ts";
import { readable } from "../../base/readable.ts";
import type { StoredOutput } from "../output/body_reader.ts";

/** Larger outputs are told apart by their hashes, and not read as lines. */
export const LARGEST_COMPARED = 8 << 20;
const MASK = "<ignored>";
const encoder = new TextEncoder();

/** An output that is not shown as lines, and why. */
export interface Opaque {
  readonly opaque: string;
}

/** An output as text, with what is to be ignored masked, and a cut marked by a line. */
export function textOf(output: StoredOutput, ignore: readonly RegExp[] = []): string | Opaque {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of output.pieces()) {
    if (output.cut > 0 && size === output.cutAt) pieces.push(encoder.encode(`\n[... ${output.cut} bytes cut ...]\n`));
    if ((size += piece.length) > LARGEST_COMPARED) {
      return { opaque: `more than ${formatSize(LARGEST_COMPARED)} of output` };
    }
    pieces.push(piece);
  }
  const bytes = Buffer.concat(pieces);
  if (bytes.includes(0)) return { opaque: `${formatSize(size)} of binary output` };
  return ignore.reduce((text, pattern) => text.replace(pattern, (match) => match && MASK), readable(bytes));
}

/** What is compared: a host that lacks what is to be ignored does not differ by that. */
export function withoutMasks(text: string): string {
  return text.includes(MASK) ? text.replaceAll(MASK, "") : text;
}

export function outputOf(text: string): StoredOutput {
  return { cut: 0, cutAt: 0, pieces: () => text === "" ? [] : [encoder.encode(text)] };
}

/** Each with its line end, so that a missing last one is a difference too. */
export function linesOf(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

import { Buffer } from "node:buffer";
import { asUtf8, readable } from "../../base/readable.ts";
import type { StoredOutput } from "../../store/output/body_reader.ts";
import { LongText, type Text } from "../formats/long_text.ts";
import { lazily } from "../formats/view.ts";

/** A longer output is read in blocks of about this size, which even when escaped are cheap for V8 to free. */
const BLOCK = 16 << 10;

const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

/** An output for a table: without its last line end, with the cut marked, and bytes that are not UTF-8 as `\xNN`. */
export function outputText(output: StoredOutput | null): Text {
  if (!output) return "";
  const bytes = shortBytes(output);
  if (!bytes) return new LongText(() => withoutLastLineEnd(markedText(output)));
  if (output.cut > 0) return [...withoutLastLineEnd(markedText(output))].join("");
  const text = readable(bytes);
  return text.slice(0, text.length - lineEndLength(text));
}

/** An output for JSON, under `key`: its text, its bytes too if they are not UTF-8, and how much was cut. */
export function outputMembers(key: string, output: StoredOutput | null): Record<string, Text | number | null> {
  if (!output) return { [key]: null };
  const bytes = shortBytes(output);
  const characters = () => blocks(output.pieces(), characterEnd);
  const isText = (block: Uint8Array): boolean => asUtf8(block) !== undefined;
  const decode = (block: Uint8Array): string => lenient.decode(block);
  const base64 = () => lazily(blocks(output.pieces(), ({ length }) => length - length % 3), (some) => some.toBase64());
  return {
    [key]: bytes ? decode(bytes) : new LongText(() => lazily(characters(), decode)),
    ...(!(bytes ? isText(bytes) : characters().every(isText)) &&
      { [`${key}_base64`]: bytes?.toBase64() ?? new LongText(base64) }),
    ...(output.cut > 0 && { [`${key}_cut_bytes`]: output.cut, [`${key}_cut_at`]: output.cutAt }),
  };
}

/** The bytes, if they fit one block. It reads a longer output too, so that damage is found before any is shown. */
function shortBytes(output: StoredOutput): Uint8Array | undefined {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of output.pieces()) if ((size += piece.length) <= BLOCK) pieces.push(piece);
  return size <= BLOCK ? Buffer.concat(pieces) : undefined;
}

function* markedText(output: StoredOutput): Iterable<string> {
  function* side(isHead: boolean): Iterable<Uint8Array> {
    let offset = 0;
    for (const piece of output.pieces()) {
      const inHead = offset < output.cutAt;
      if (inHead === isHead) yield piece;
      else if (isHead) return;
      offset += piece.length;
    }
  }
  if (output.cut === 0) return yield* blocks(output.pieces(), characterEnd).map(readable);
  yield* blocks(side(true), characterEnd).map(readable);
  yield `\n[... ${output.cut} bytes cut ...]\n`;
  yield* blocks(side(false), characterEnd).map(readable);
}

function* withoutLastLineEnd(pieces: Iterable<string>): Iterable<string> {
  let held = "";
  for (const piece of pieces) {
    const text = held + piece;
    const end = text.length - (text.endsWith("\r") ? 1 : lineEndLength(text));
    held = text.slice(end);
    yield text.slice(0, end);
  }
  if (held === "\r") yield held;
}

function lineEndLength(text: string): number {
  return text.endsWith("\r\n") ? 2 : text.endsWith("\n") ? 1 : 0;
}

/** The same bytes in small blocks. `endOf` says how much of one may go without what follows it. */
function* blocks(pieces: Iterable<Uint8Array>, endOf: (block: Uint8Array) => number): Generator<Uint8Array> {
  let rest: Uint8Array = new Uint8Array();
  for (const piece of pieces) {
    for (let at = 0; at < piece.length; at += BLOCK) {
      const next = piece.subarray(at, at + BLOCK);
      const block = rest.length > 0 ? Buffer.concat([rest, next]) : next;
      const end = endOf(block);
      rest = block.subarray(end);
      yield block.subarray(0, end);
    }
  }
  if (rest.length > 0) yield rest;
}

/** Before a UTF-8 character that may be unfinished. */
function characterEnd(block: Uint8Array): number {
  for (let at = block.length - 1; at >= Math.max(block.length - 3, 0); at--) if (block[at] >= 0xc0) return at;
  return block.length;
}

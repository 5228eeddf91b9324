import { concatBytes, formatSize } from "../base/bytes.ts";
import { AstuError } from "../base/error.ts";
import type { Output } from "../store/body_reader.ts";
import { hexByte } from "./escape.ts";

/** Escaping can make text several times longer, and a string holds at most 512 MiB. */
const LARGEST_SHOWN = 80 << 20;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

/** All the bytes that were kept. */
export function outputBytes(output: Output): Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of output.pieces()) {
    if ((size += piece.length) > LARGEST_SHOWN) {
      throw new AstuError(
        "LIMIT_EXCEEDED",
        `an output is over ${formatSize(LARGEST_SHOWN)}, too large to show as text`,
        {
          suggestion: "Read it with 'astu output stdout --raw' or 'astu output --out-dir DIR'.",
        },
      );
    }
    pieces.push(piece);
  }
  return concatBytes(pieces);
}

/** An output for a table: without its last line end, with the cut marked, and bytes that are not UTF-8 as `\xNN`. */
export function outputText(output: Output | null): string {
  if (!output) return "";
  const bytes = outputBytes(output);
  const text = output.cut === 0 ? readable(bytes) : [
    readable(bytes.subarray(0, output.cutAt)),
    `[... ${output.cut} bytes cut ...]`,
    readable(bytes.subarray(output.cutAt)),
  ].join("\n");
  return text.endsWith("\n") ? text.slice(0, text.endsWith("\r\n") ? -2 : -1) : text;
}

/** An output for JSON, under `key`: its text, its bytes too if they are not UTF-8, and how much was cut. */
export function outputMembers(key: string, output: Output | null): Record<string, string | number | null> {
  if (!output) return { [key]: null };
  const bytes = outputBytes(output);
  const text = asUtf8(bytes);
  return {
    [key]: text ?? lenient.decode(bytes),
    ...(text === undefined && { [`${key}_base64`]: bytes.toBase64() }),
    ...(output.cut > 0 && { [`${key}_cut_bytes`]: output.cut, [`${key}_cut_at`]: output.cutAt }),
  };
}

function asUtf8(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Bytes as text, with those that are not UTF-8 as `\xNN`. */
export function readable(bytes: Uint8Array): string {
  const whole = asUtf8(bytes);
  if (whole !== undefined) return whole;
  const spelled = new Uint8Array(bytes.length * 4);
  let size = 0;
  for (let at = 0; at < bytes.length;) {
    let length = sequenceLength(bytes, at);
    if (length === 0) { for (const char of hexByte(bytes[at++])) spelled[size++] = char.charCodeAt(0); }
    while (length-- > 0) spelled[size++] = bytes[at++];
  }
  return lenient.decode(spelled.subarray(0, size));
}

/** The length of the well-formed UTF-8 sequence that starts here, or 0. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at];
  const length = lead < 0x80 ? 1 : lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
  const low = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const high = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  for (let index = 1; index < length; index++) {
    const byte = bytes[at + index];
    if (!(index === 1 ? byte >= low && byte <= high : byte >= 0x80 && byte <= 0xbf)) return 0;
  }
  return length;
}

import { Buffer } from "node:buffer";
import { formatSize } from "../../base/bytes.ts";
import { AstuError } from "../../base/error.ts";
import { asUtf8, readable } from "../../base/readable.ts";
import type { StoredOutput } from "../../store/output/body_reader.ts";

/** Escaping can make text several times longer, and a string holds at most 512 MiB. */
const LARGEST_SHOWN = 80 << 20;

const lenient = new TextDecoder("utf-8", { ignoreBOM: true });

/** All the bytes that were kept. */
export function outputBytes(output: StoredOutput): Uint8Array {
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
  return Buffer.concat(pieces);
}

/** An output for a table: without its last line end, with the cut marked, and bytes that are not UTF-8 as `\xNN`. */
export function outputText(output: StoredOutput | null): string {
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
export function outputMembers(key: string, output: StoredOutput | null): Record<string, string | number | null> {
  if (!output) return { [key]: null };
  const bytes = outputBytes(output);
  const text = asUtf8(bytes);
  return {
    [key]: text ?? lenient.decode(bytes),
    ...(text === undefined && { [`${key}_base64`]: bytes.toBase64() }),
    ...(output.cut > 0 && { [`${key}_cut_bytes`]: output.cut, [`${key}_cut_at`]: output.cutAt }),
  };
}

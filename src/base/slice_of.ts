import { Buffer } from "node:buffer";

/** The bytes from `start` to `end` of those that these pieces make together. */
export function sliceOf(pieces: readonly Uint8Array[], start: number, end: number): Uint8Array {
  const parts: Uint8Array[] = [];
  let offset = 0;
  for (const piece of pieces) {
    if (offset < end && offset + piece.length > start) {
      parts.push(piece.subarray(Math.max(start - offset, 0), end - offset));
    }
    offset += piece.length;
  }
  return Buffer.concat(parts);
}

import { createHash, type Hash } from "node:crypto";
import type { Chunk } from "./chunk.ts";

/** A hash of hashes. Its algorithm is not that of plain output, so no output can be made to have the same one. */
export function derive(kind: string, ...parts: (Uint8Array | string)[]): Uint8Array {
  return parts.reduce<Hash>((hash, part) => hash.update(part), createHash("sha512-256").update(kind)).digest();
}

/** A chunk's marks, counted from the start of the stream, so that where the chunks happen to end makes no difference. */
export function marksToHash({ marks }: Chunk, bytesBefore: number): Uint8Array {
  return new Uint8Array(Float64Array.from(marks, (mark) => mark + bytesBefore * 8).buffer);
}

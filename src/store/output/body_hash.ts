import type { Hash } from "node:crypto";
import type { Chunk } from "./chunk.ts";

/** Loading it takes a third as long as starting Deno, and a command that reads no output never needs it. */
// deno-lint-ignore no-process-global
export const createHash = (algorithm: string): Hash => process.getBuiltinModule("node:crypto").createHash(algorithm);

/** A task's row holds this much of the hash of its exact bytes. */
export const EXACT_HASH_BYTES = 16;

/** A hash of hashes. Its algorithm is not that of plain output, so no output can be made to have the same one. */
export function derive(kind: string, ...parts: (Uint8Array | string)[]): Uint8Array {
  return parts.reduce<Hash>((hash, part) => hash.update(part), createHash("sha512-256").update(kind)).digest();
}

/** A chunk's marks, counted from the start of the stream, so that where the chunks happen to end makes no difference. */
export function marksToHash({ marks }: Chunk, bytesBefore: number): Uint8Array {
  return new Uint8Array(Float64Array.from(marks, (mark) => mark + bytesBefore * 8).buffer);
}

/** Works out the hash of a body that was not cut, from its chunks in order. */
export class BodyHash {
  readonly #data = createHash("sha256");
  #marks?: Hash;
  #bytes = 0;

  add(chunk: Chunk): void {
    this.#data.update(chunk.data);
    if (chunk.marks.length > 0) (this.#marks ??= createHash("sha256")).update(marksToHash(chunk, this.#bytes));
    this.#bytes += chunk.data.length;
  }

  digest(): Uint8Array {
    const data = this.#data.digest();
    return this.#marks ? derive("marked", data, this.#marks.digest()) : data;
  }
}

import { Buffer } from "node:buffer";
import { TOKENS, type TokenValues } from "../../base/tokens.ts";

/** A piece of output, with the task's own values taken out. */
export interface Chunk {
  readonly data: Uint8Array;
  /** Where each value stood, in order: its offset in `data` times 8, plus its token's place in `TOKENS`. */
  readonly marks: readonly number[];
}

/** Exact bytes of a stream, and how many the command wrote before them. */
export interface OutputPiece {
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** A chunk as its row holds it. */
export interface ChunkRow {
  readonly zstd: number;
  readonly marks: Uint8Array | null;
  readonly data: Uint8Array;
}

/** Below this, compression costs more time than it saves space. */
const SMALLEST_COMPRESSED = 4096;

export const markOf = (offset: number, token: number): number => offset * 8 + token;

/** Loading zlib takes as long as starting Deno, and most jobs never need it. */
// deno-lint-ignore no-process-global
const zlib = () => process.getBuiltinModule("node:zlib");

export function packChunk({ data, marks }: Chunk, compress: boolean): ChunkRow {
  const words = new DataView(new ArrayBuffer(marks.length * 4));
  marks.forEach((mark, index) => words.setUint32(index * 4, mark, true));
  const plain = { zstd: 0, marks: marks.length > 0 ? new Uint8Array(words.buffer) : null, data };
  if (!compress || data.length < SMALLEST_COMPRESSED) return plain;
  const { zstdCompressSync, constants } = zlib();
  const small = zstdCompressSync(data, { params: { [constants.ZSTD_c_compressionLevel]: 1 } });
  return small.length < data.length * 0.9 ? { ...plain, zstd: 1, data: small } : plain;
}

export function unpackChunk({ zstd, marks, data }: ChunkRow): Chunk {
  const words = marks && new DataView(marks.buffer, marks.byteOffset, marks.length);
  return {
    data: zstd ? zlib().zstdDecompressSync(data) : data,
    marks: words ? Array.from({ length: words.byteLength / 4 }, (_, index) => words.getUint32(index * 4, true)) : [],
  };
}

/** What `fillChunk` puts back for a task with these values. */
export function valueBytes(values: TokenValues): (token: number) => Uint8Array {
  const encoded: Uint8Array[] = [];
  return (token) => encoded[token] ??= Buffer.from(values[TOKENS[token]] ?? "");
}

/** The chunk's bytes with something put back at each mark. */
export function fillChunk({ data, marks }: Chunk, valueOf: (token: number) => Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [];
  let from = 0;
  for (const mark of marks) {
    parts.push(data.subarray(from, from = mark >>> 3), valueOf(mark & 7));
  }
  return from === 0 && parts.length === 0 ? data : Buffer.concat([...parts, data.subarray(from)]);
}

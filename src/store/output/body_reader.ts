import { AstuError } from "../../base/error.ts";
import { BodyHash } from "./body_hash.ts";
import { type Chunk, type ChunkRow, fillChunk, unpackChunk, valueBytes } from "./chunk.ts";
import type { Database } from "../database.ts";
import { type ChunkPlace, readPlace } from "./output_file.ts";
import { type Token, TOKENS, type TokenValues } from "../../base/tokens.ts";

/** What one task wrote to one stream. */
export interface StoredOutput {
  /** Bytes that the output limit left out, and how many came before them. */
  readonly cut: number;
  readonly cutAt: number;
  /** The bytes that were kept, in order. No piece spans the cut. */
  pieces(): Iterable<Uint8Array>;
}

export const NO_OUTPUT: StoredOutput = { cut: 0, cutAt: 0, pieces: () => [] };

/** The columns that `loadChunk` needs. */
export const CHUNK_COLUMNS = "zstd, marks, data, file, at, size";
export type StoredChunk = ChunkRow & (ChunkPlace | { readonly file: null });

interface Body {
  readonly head: number;
  readonly cut: number;
  readonly slack: number;
  readonly first: Chunk;
  readonly lastNumber: number;
  /** Its hash, until that has been checked. That of a cut body covers bytes that are gone. */
  expected?: Uint8Array;
}

const CACHE_BYTES = 16 << 20;
const ENTRY_BYTES = 256;
const SMALL_BYTES = 4096;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Reads bodies back. Most tasks share a few, so it remembers their first chunks. */
export class BodyReader {
  readonly #database: Database;
  readonly #cache = new Map<number, Body>();
  #cachedBytes = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  /** The bytes as a task with these values wrote them. */
  output(id: number | null, values: TokenValues): StoredOutput {
    if (id === null) return NO_OUTPUT;
    const { head, cut } = this.#body(id);
    return { cut, cutAt: head, pieces: () => this.#pieces(id, values) };
  }

  /** Whether all the tasks that share this body are known to have written the same bytes. */
  isPlain(id: number): boolean {
    const { first, lastNumber } = this.#body(id);
    return lastNumber === 0
      ? first.marks.length === 0
      : !this.#database.get("SELECT 1 FROM chunk WHERE body = ? AND marks IS NOT NULL", id);
  }

  /** Whether a task's own value for this token was taken out of the body. */
  hasToken(id: number, token: Token): boolean {
    const place = TOKENS.indexOf(token);
    return Iterator.from(this.chunks(id)).some(({ marks }) => marks.some((mark) => (mark & 7) === place));
  }

  anyMarked(ids: readonly (number | null)[]): boolean {
    const sql = "SELECT 1 FROM json_each(?) CROSS JOIN chunk ON body = value WHERE marks NOTNULL";
    return this.#database.get(sql, JSON.stringify(ids)) !== undefined;
  }

  /** A small body that is text, as its stretches of text and the tokens between them, by their place in `TOKENS`. */
  textParts(id: number): (string | number)[] | undefined {
    const { first: { data, marks }, lastNumber, cut } = this.#body(id);
    if (lastNumber > 0 || cut > 0 || data.length > SMALL_BYTES) return undefined;
    const parts: (string | number)[] = [];
    let from = 0;
    for (const mark of marks) parts.push(decoder.decode(data.subarray(from, from = mark >>> 3)), mark & 7);
    parts.push(decoder.decode(data.subarray(from)));
    return parts.some((part) => String(part).includes("\ufffd")) ? undefined : parts;
  }

  /** A body's chunks, in order. Where they are not what was stored, it throws in place of the last. */
  *chunks(id: number): Iterable<Chunk> {
    const body = this.#body(id);
    const { expected } = body;
    const hash = expected && new BodyHash();
    for (let chunk = body.first, number = 0;;) {
      hash?.add(chunk);
      if (number === body.lastNumber) {
        if (hash?.digest().some((byte, at) => byte !== expected![at])) throw damaged(this.#database);
        body.expected = undefined;
        return yield chunk;
      }
      yield chunk;
      const row = this.#database.get<StoredChunk & { number: number }>(
        `SELECT number, ${CHUNK_COLUMNS} FROM chunk WHERE body = ? AND number > ? ORDER BY number LIMIT 1`,
        id,
        number,
      );
      chunk = loadChunk(this.#database, row);
      number = row!.number;
    }
  }

  *#pieces(id: number, values: TokenValues): Iterable<Uint8Array> {
    const body = this.#body(id);
    const valueOf = valueBytes(values);
    let offset = 0;
    for (const chunk of this.chunks(id)) {
      const bytes = fillChunk(chunk, valueOf);
      const before = body.cut > 0 ? bytes.subarray(0, Math.max(body.head - offset, 0)) : bytes;
      const after = body.cut > 0 ? bytes.subarray(Math.max(body.head + body.slack - offset, 0)) : undefined;
      if (before.length > 0) yield before;
      if (after?.length) yield after;
      offset += bytes.length;
    }
  }

  #body(id: number): Body {
    const cached = this.#cache.get(id);
    if (cached) return cached;
    const row = this.#database.get<StoredChunk & Omit<Body, "first"> & { hash: Uint8Array }>(
      `SELECT hash, head, cut, slack, ${CHUNK_COLUMNS}, (SELECT max(number) FROM chunk WHERE body = id) AS lastNumber
       FROM body JOIN chunk ON body = id AND number = 0 WHERE id = ?`,
      id,
    );
    if (!row) throw damaged(this.#database);
    const body = {
      head: row.head,
      cut: row.cut,
      slack: row.slack,
      lastNumber: row.lastNumber,
      first: loadChunk(this.#database, row),
      expected: row.cut === 0 ? row.hash : undefined,
    };
    this.#cachedBytes += body.first.data.length + ENTRY_BYTES;
    if (this.#cachedBytes > CACHE_BYTES) {
      this.#cache.clear();
      this.#cachedBytes = 0;
    }
    this.#cache.set(id, body);
    return body;
  }
}

export function loadChunk(database: Database, row: StoredChunk | undefined): Chunk {
  const data = row && (row.file === null ? row.data : readPlace(database, row));
  if (row?.file && !data) {
    throw new AstuError("STORE_FAILED", `outputs/${row.file}, beside ${database.path}, is missing or cut short`, {
      suggestion: "It holds part of a big output. Copy or restore the whole data folder, not the database alone.",
    });
  }
  try {
    if (data) return unpackChunk({ ...row, data });
  } catch { /* It does not decompress. */ }
  throw damaged(database);
}

function damaged(database: Database): AstuError {
  return new AstuError("STORE_FAILED", `an output in ${database.path} is damaged`, {
    suggestion: "It is not what the host wrote. Check the disk, and run 'astu doctor'.",
  });
}

import { type Chunk, type ChunkRow, fillChunk, unpackChunk } from "./chunk.ts";
import type { Database } from "./database.ts";
import { TOKENS, type TokenValues } from "../base/tokens.ts";

/** What one task wrote to one stream. */
export interface Output {
  /** Bytes that the output limit left out, and how many came before them. */
  readonly cut: number;
  readonly cutAt: number;
  /** The bytes that were kept, in order. No piece spans the cut. */
  pieces(): Iterable<Uint8Array>;
}

export const NO_OUTPUT: Output = { cut: 0, cutAt: 0, pieces: () => [] };

interface Body {
  readonly head: number;
  readonly cut: number;
  readonly slack: number;
  readonly first: Chunk;
  readonly lastNumber: number;
}

const CACHE_BYTES = 16 << 20;
const ENTRY_BYTES = 256;
const SMALL_BYTES = 4096;
const encoder = new TextEncoder();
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
  output(id: number | null, values: TokenValues): Output {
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

  *#pieces(id: number, values: TokenValues): Iterable<Uint8Array> {
    const body = this.#body(id);
    const encoded: Uint8Array[] = [];
    const valueOf = (token: number): Uint8Array => encoded[token] ??= encoder.encode(values[TOKENS[token]]);
    let offset = 0;
    for (const chunk of this.#chunks(id, body)) {
      const bytes = fillChunk(chunk, valueOf);
      const before = body.cut > 0 ? bytes.subarray(0, Math.max(body.head - offset, 0)) : bytes;
      const after = body.cut > 0 ? bytes.subarray(Math.max(body.head + body.slack - offset, 0)) : undefined;
      if (before.length > 0) yield before;
      if (after?.length) yield after;
      offset += bytes.length;
    }
  }

  *#chunks(id: number, { first, lastNumber }: Body): Iterable<Chunk> {
    yield first;
    for (let number = 0; number < lastNumber;) {
      const row = this.#database.get<ChunkRow & { number: number }>(
        "SELECT number, zstd, marks, data FROM chunk WHERE body = ? AND number > ? ORDER BY number LIMIT 1",
        id,
        number,
      )!;
      number = row.number;
      yield unpackChunk(row);
    }
  }

  #body(id: number): Body {
    const cached = this.#cache.get(id);
    if (cached) return cached;
    const row = this.#database.get<ChunkRow & Omit<Body, "first">>(
      `SELECT head, cut, slack, zstd, marks, data, (SELECT max(number) FROM chunk WHERE body = id) AS lastNumber
       FROM body JOIN chunk ON body = id AND number = 0 WHERE id = ?`,
      id,
    )!;
    const body = {
      head: row.head,
      cut: row.cut,
      slack: row.slack,
      lastNumber: row.lastNumber,
      first: unpackChunk(row),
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

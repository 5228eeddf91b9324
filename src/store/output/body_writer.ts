import { type Chunk, type ChunkRow, type OutputPiece, packChunk } from "./chunk.ts";
import type { Database } from "../database.ts";
import { type ChunkPlace, lacksFile, OutputFile } from "./output_file.ts";

/** What a finished stream is, beside its chunks. */
export interface BodySummary {
  /** Names the stored form: streams with the same hash share one body. */
  readonly hash: Uint8Array;
  /** Names the exact bytes. */
  readonly exact: Uint8Array;
  readonly head: number;
  readonly cut: number;
  readonly slack: number;
}

export interface Stored {
  readonly body: number;
  readonly exact: Uint8Array;
}

/** After a chunk that would not shrink, this many are stored without trying. */
const UNTRIED_CHUNKS = 15;
/** Past this much, a stream goes on in a file. SQLite writes everything twice, but a file costs syncs of its own. */
const DATABASE_BYTES = 4 << 20;
const NO_DATA = new Uint8Array();

/**
 * Stores one stream: big output spills as it arrives, and a body that is there already is not stored again. Until then
 * it is a draft, in which each chunk's number is its offset in the stream, so that a reader can go on from any byte.
 */
export class BodyWriter {
  readonly #database: Database;
  readonly #job: number;
  readonly #pass: (write: () => void, bytes?: number) => void;
  readonly #attach?: (draft: number) => void;
  #draft?: number;
  #attached = false;
  #chunks = 0;
  /** The least number that no spilled chunk has. */
  #next = 0;
  #nextTry = 0;
  #storedBytes = 0;
  #file?: OutputFile;
  /** The writes that wait for the file to be synced, with the memory that each holds. */
  #held: [write: () => void, bytes?: number][] = [];
  #hasFailed = false;
  #end?: { readonly last: Chunk; readonly summary: BodySummary };

  /** `attach` makes the stream's task refer to the draft. */
  constructor(
    database: Database,
    job: number,
    enqueue: (write: () => void, bytes?: number) => void,
    attach?: (draft: number) => void,
  ) {
    this.#attach = attach;
    this.#database = database;
    this.#job = job;
    this.#pass = enqueue;
  }

  /** The memory that waits for `commit`. */
  get heldBytes(): number {
    return this.#end?.last.data.length ?? 0;
  }

  /** The name of its file, if it has one. */
  get file(): string | undefined {
    return this.#file?.name;
  }

  /** Adds a chunk that more will follow, and returns its number. One that `stays` is never dropped, and needs `settle`. */
  spill(chunk: Chunk, start = 0, stays = false): number {
    const next = this.#next;
    const number = Math.max(start, next);
    const row = this.#pack(chunk, this.#chunks++);
    this.#next = number + 1;
    if (stays && this.#storedBytes >= DATABASE_BYTES) {
      this.#attempt(() => {
        const place = (this.#file ??= new OutputFile(this.#database, this.#job)).append(row.data);
        this.#held.push([this.#chunkWrite(next, number, { ...row, data: NO_DATA }, place), row.marks?.length]);
      });
    } else {
      this.settle();
      this.#enqueue(this.#chunkWrite(next, number, row), row.data.length);
    }
    this.#storedBytes += row.data.length;
    return number;
  }

  /** Syncs the file, and lets the rows that refer to it be written. */
  settle(): void {
    if (this.#held.length > 0) this.#attempt(() => this.#file!.sync());
    for (const [write, bytes] of this.#held.splice(0)) this.#pass(write, bytes);
  }

  /** Lets other processes read the stream so far. These pieces follow the spilled chunks, until one takes their place. */
  publish(pieces: readonly OutputPiece[], { head, cut, slack }: Omit<BodySummary, "hash" | "exact">): void {
    this.#enqueue(() => {
      const draft = this.#drafted();
      for (const { start, bytes } of pieces) this.#insert(draft, start, { zstd: 0, marks: null, data: bytes });
      if (cut > 0) {
        this.#database.run("UPDATE body SET head = ?, cut = ?, slack = ? WHERE id = ?", head, cut, slack, draft);
      }
      if (!this.#attached) this.#attach?.(draft);
      this.#attached = true;
    }, pieces.reduce((sum, { bytes }) => sum + bytes.length, 0));
  }

  /** Deletes a spilled chunk or a piece that the output limit has cut. */
  drop(number: number): void {
    this.#enqueue(() => this.#database.run("DELETE FROM chunk WHERE body = ? AND number = ?", this.#draft!, number));
  }

  close(last: Chunk, summary: BodySummary): void {
    this.settle();
    this.#end = { last, summary };
  }

  /** Gives the closed stream its body, inside the transaction that makes its task refer to it. */
  commit(): Stored {
    const database = this.#database;
    const { last, summary: { hash, exact, head, cut, slack } } = this.#end!;
    const known = knownBody(database, hash);
    if (known) {
      if (this.#draft !== undefined) deleteBody(database, this.#draft);
      return { body: known.id, exact };
    }
    const { id } = database.run(
      "REPLACE INTO body (id, hash, head, cut, slack) VALUES (?, ?, ?, ?, ?)",
      this.#draft ?? null,
      hash,
      head,
      cut,
      slack,
    );
    this.#deletePieces(this.#next);
    this.#insert(id, this.#next, this.#pack(last, this.#chunks));
    return { body: id, exact };
  }

  #enqueue(write: () => void, bytes?: number): void {
    if (this.#held.length > 0) this.#held.push([write, bytes]);
    else this.#pass(write, bytes);
  }

  /** A failure of the file fails the next commit, as one of the database would. */
  #attempt(work: () => void): void {
    if (this.#hasFailed) return;
    try {
      work();
    } catch (error) {
      this.#hasFailed = true;
      this.#held = [];
      this.#file?.close();
      this.#pass(() => {
        throw error;
      });
    }
  }

  /** It is made here so that, while it waits, it keeps alive only the row that it is given. */
  #chunkWrite(next: number, number: number, row: ChunkRow, place?: ChunkPlace): () => void {
    return () => {
      this.#deletePieces(next);
      this.#insert(this.#drafted(), number, row, place);
    };
  }

  #drafted(): number {
    return this.#draft ??= this.#database.run("INSERT INTO body (writer) VALUES (?)", this.#job).id;
  }

  #deletePieces(from: number): void {
    if (this.#attached) this.#database.run("DELETE FROM chunk WHERE body = ? AND number >= ?", this.#draft!, from);
  }

  #pack(chunk: Chunk, count: number): ChunkRow {
    const attempt = count >= this.#nextTry;
    const row = packChunk(chunk, attempt);
    if (attempt && !row.zstd) this.#nextTry = count + 1 + UNTRIED_CHUNKS;
    return row;
  }

  #insert(body: number, number: number, { zstd, marks, data }: ChunkRow, place?: ChunkPlace): void {
    this.#database.run(
      // An empty array binds as NULL, and a chunk is empty when its task wrote nothing but its own name.
      "INSERT INTO chunk (body, number, zstd, marks, data, file, at, size) VALUES (?, ?, ?, ?, coalesce(?, x''), ?, ?, ?)",
      body,
      number,
      zstd,
      marks,
      data,
      place?.file ?? null,
      place?.at ?? null,
      place?.size ?? null,
    );
  }
}

/** The body with this hash. One that has lost its file gives the hash up, so that new output is not lost with it. */
export function knownBody(database: Database, hash: Uint8Array): { id: number } | undefined {
  const known = database.get<{ id: number; isBig: number }>(
    "SELECT id, EXISTS (SELECT 1 FROM chunk WHERE body = id AND number > 0) AS isBig FROM body WHERE hash = ?",
    hash,
  );
  if (!known?.isBig || !lacksFile(database, known.id)) return known;
  database.run("UPDATE body SET hash = randomblob(32) WHERE id = ?", known.id);
}

export function deleteBody(database: Database, id: number): void {
  database.run("DELETE FROM chunk WHERE body = ?", id);
  database.run("DELETE FROM body WHERE id = ?", id);
}

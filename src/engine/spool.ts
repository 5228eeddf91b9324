import { createHash } from "node:crypto";
import { AstuError, systemReason } from "../base/error.ts";
import { sleep } from "../base/time/timer.ts";
import { removeFile } from "../store/data_folder.ts";
import { storeFailure } from "../store/database.ts";

const READ_SIZE = 128 << 10;
/** How far stdin is read beyond the fastest task, so that an endless one that nobody reads cannot fill the disk. */
const READ_AHEAD = 256 << 20;

const CUT_BY_INTERRUPT = new AstuError("CANCELED", "the interrupt cut stdin short", {
  suggestion: "The interrupt ended the program that wrote it too. Run the job again, or give it a file with <.",
});

const partOf = (path: string): string => `${path}.part`;

/** Stdin in a file, which each task reads through a cursor of its own. It has its final name only once it is whole. */
export class Spool implements Disposable {
  readonly #path: string;
  readonly #file: Deno.FsFile;
  readonly #failed = new AbortController();
  #source?: ReadableStreamDefaultReader<Uint8Array>;
  #size = 0;
  #furthest = 0;
  #whole = false;
  #cut = false;
  #closed = false;
  #change = Promise.withResolvers<void>();

  private constructor(path: string, file: Deno.FsFile) {
    this.#path = path;
    this.#file = file;
  }

  /** Starts to copy `source`. Tasks may read before it ends. `wasCut` says whether that end is a false one. */
  static record(path: string, source: ReadableStream<Uint8Array>, wasCut?: () => boolean): Spool {
    try {
      const spool = new Spool(
        path,
        Deno.openSync(partOf(path), { createNew: true, read: true, write: true, mode: 0o600 }),
      );
      spool.#source = source.getReader();
      spool.#copy(spool.#source, wasCut);
      return spool;
    } catch (error) {
      throw storeFailure(partOf(path), error);
    }
  }

  /** The spool of an earlier run, if it reached the end of its stdin. */
  static reopen(path: string): Spool | undefined {
    try {
      const spool = new Spool(path, Deno.openSync(path, { read: true }));
      spool.#size = spool.#file.statSync().size;
      spool.#whole = true;
      return spool;
    } catch (error) {
      if (error instanceof Deno.errors.NotFound) return undefined;
      throw storeFailure(path, error);
    }
  }

  /** Deletes a spool, or what a killed process left of one. */
  static remove(path: string): void {
    removeFile(path);
    removeFile(partOf(path));
  }

  /** Aborts, with an `AstuError`, if stdin cannot be read or kept. */
  get failed(): AbortSignal {
    return this.#failed.signal;
  }

  get size(): number {
    return this.#size;
  }

  get whole(): boolean {
    return this.#whole;
  }

  get empty(): boolean {
    return this.#whole && this.#size === 0;
  }

  /**
   * Every byte, from the first. Where the rest cannot be had it calls `starve` and never ends, for a command that saw
   * an end would take half a file for the whole.
   */
  async *read(starve: (error: AstuError) => void): AsyncIterable<Uint8Array> {
    let position = 0;
    while (!this.#whole || position < this.#size) {
      const chunk = position < this.#size && !this.#closed ? this.#readAt(position) : undefined;
      if (chunk) {
        this.#reach(position += chunk.length);
        yield chunk;
        continue;
      }
      if (this.failed.aborted) starve(this.failed.reason);
      // A pipe that never carried a byte was most likely not meant for the command, which may well end without it.
      else if (this.#cut && this.#size > 0) starve(CUT_BY_INTERRUPT);
      await (this.failed.aborted ? new Promise(() => {}) : this.#change.promise);
    }
  }

  /** Gives stdin this long to reach its end, however far ahead that is, so that a resume has all of it. */
  async complete(milliseconds: number, cutShort?: AbortSignal): Promise<void> {
    let late = false;
    const over = new AbortController();
    sleep(milliseconds, cutShort ? AbortSignal.any([over.signal, cutShort]) : over.signal).then(() => {
      late = true;
      this.#announce();
    });
    this.#reach(Infinity);
    while (!this.#whole && !this.failed.aborted && !this.#cut && !late) await this.#change.promise;
    over.abort();
  }

  /** A hash of all of stdin, or "" if none came. Nothing where it is still coming. */
  hash(): string | undefined {
    if (this.#size === 0) return "";
    if (!this.#whole) return undefined;
    const hash = createHash("sha256");
    for (let position = 0; position < this.#size;) {
      const chunk = this.#readAt(position);
      if (!chunk) return undefined;
      hash.update(chunk);
      position += chunk.length;
    }
    return hash.digest("hex");
  }

  [Symbol.dispose](): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#file.close();
    // A read that is pending on stdin would keep the process alive.
    this.#source?.cancel().catch(() => {});
  }

  async #copy(source: ReadableStreamDefaultReader<Uint8Array>, wasCut?: () => boolean): Promise<void> {
    try {
      while (!this.#whole) {
        while (this.#size - this.#furthest > READ_AHEAD) await this.#change.promise;
        const { value } = await source.read().catch((cause) => {
          throw new AstuError("UNKNOWN", `cannot read stdin: ${systemReason(cause)}`, {
            suggestion: "Pass -n if the command needs none.",
            cause,
          });
        });
        if (this.#closed) return;
        if (value) this.#append(value);
        else {
          // Otherwise its name could reach the disk before its bytes, and half a file pass for the whole after a power cut.
          if (this.#size > 0) await this.#file.syncData();
          if (this.#closed) return;
          if (wasCut?.()) {
            this.#cut = true;
            return this.#announce();
          }
          Deno.renameSync(partOf(this.#path), this.#path);
          this.#whole = true;
        }
        this.#announce();
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  #append(bytes: Uint8Array): void {
    this.#file.seekSync(this.#size, Deno.SeekMode.Start);
    for (let written = 0; written < bytes.length;) written += this.#file.writeSync(bytes.subarray(written));
    this.#size += bytes.length;
  }

  #readAt(position: number): Uint8Array | undefined {
    try {
      const chunk = new Uint8Array(Math.min(READ_SIZE, this.#size - position));
      this.#file.seekSync(position, Deno.SeekMode.Start);
      const length = this.#file.readSync(chunk);
      if (length === null) throw new Error("it is shorter than what was written to it");
      return chunk.subarray(0, length);
    } catch (error) {
      this.#fail(error);
      return undefined;
    }
  }

  #reach(position: number): void {
    if (position <= this.#furthest) return;
    this.#furthest = position;
    this.#announce();
  }

  #fail(error: unknown): void {
    this.#failed.abort(error instanceof AstuError ? error : storeFailure(this.#path, error));
    this.#announce();
  }

  #announce(): void {
    this.#change.resolve();
    this.#change = Promise.withResolvers();
  }
}

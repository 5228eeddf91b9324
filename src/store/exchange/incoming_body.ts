import { Buffer } from "node:buffer";
import { BodyHash } from "../output/body_hash.ts";
import { BodyWriter } from "../output/body_writer.ts";
import type { Chunk } from "../output/chunk.ts";
import type { Database } from "../database.ts";
import type { Cut } from "./format.ts";

/**
 * Stores one body of an export, inside the caller's transaction. Later jobs will share it by its hash, so that is worked
 * out from the bytes and never taken from the file.
 */
export class IncomingBody {
  readonly #writer: BodyWriter;
  readonly #hash = new BodyHash();
  #last?: Chunk;

  constructor(database: Database, job: number) {
    this.#writer = new BodyWriter(database, job, (write) => write());
  }

  add(chunk: Chunk): void {
    if (this.#last) this.#writer.spill(this.#last);
    this.#last = chunk;
    this.#hash.add(chunk);
  }

  /** Returns the body's ID. */
  end(cut: Cut | undefined): number {
    // A cut body's hash cannot be checked. One byte longer, it equals none of a job that ran here.
    const hash = cut ? Buffer.concat([new Uint8Array(1), cut.hash]) : this.#hash.digest();
    this.#writer.close(this.#last!, { head: 0, cut: 0, slack: 0, ...cut, hash, exact: hash });
    return this.#writer.commit().body;
  }
}

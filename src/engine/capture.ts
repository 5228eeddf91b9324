import { Buffer } from "node:buffer";
import { createHash, type Hash } from "node:crypto";
import { derive, EXACT_HASH_BYTES, marksToHash } from "../store/output/body_hash.ts";
import type { BodySummary, BodyWriter } from "../store/output/body_writer.ts";
import type { Chunk } from "../store/output/chunk.ts";
import { sliceOf } from "../base/slice_of.ts";
import type { TokenValues } from "../base/tokens.ts";
import { Deduper } from "./dedupe.ts";

/** How much of a stream waits in memory before it spills into the store. */
const BLOCK = 256 << 10;

/** Takes one stream of one task into the store: hashed, deduplicated, and within the output limit. */
export class Capture {
  readonly #body: BodyWriter;
  readonly #values: TokenValues;
  readonly #deduper: Deduper;
  readonly #limit: number;
  readonly #head: number;
  readonly #exact = createHash("sha256");
  /** Until a value is taken out, the stored form is the exact bytes, and needs no hashes of its own. */
  #form?: { readonly data: Hash; readonly marks: Hash };
  #formBytes = 0;
  /** Of what a small limit cut before it could spill. Outputs that differ only there must not count as equal. */
  #unspilled?: Hash;
  #waiting: Uint8Array[] = [];
  #waitingBytes = 0;
  #total = 0;
  #dropped = 0;
  /** After a skip, the offset from which there is a whole tail again. */
  #wholeTailAt = 0;
  /** The spilled chunks past the head, oldest first, which later output may push out. */
  readonly #tail: { readonly number: number; readonly size: number; readonly end: number }[] = [];
  /** The offset up to which other processes can read the stream. */
  #published = 0;
  /** Under a limit too small to spill: the published pieces past the head, oldest first, and the size of all. */
  readonly #pieces: { readonly start: number; readonly end: number }[] = [];
  #piecesBytes = 0;

  /** `values` are those to take out. A `limit` of 0 keeps everything. */
  constructor(body: BodyWriter, values: TokenValues, limit: number) {
    this.#body = body;
    this.#values = values;
    this.#deduper = new Deduper(values);
    this.#limit = limit || Infinity;
    this.#head = Math.ceil(this.#limit / 2);
  }

  push(bytes: Uint8Array): void {
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    this.#total += bytes.length;
    if (this.#limit > BLOCK) {
      if (this.#waitingBytes >= BLOCK) this.#spill();
    } else if (this.#waitingBytes >= 2 * BLOCK) this.#cutInMemory();
  }

  /** Stores what has arrived and not spilled, for other processes to read. Each byte is stored so at most once. */
  publish(): void {
    this.#publish();
    this.#body.settle();
  }

  #publish(): void {
    const [total, head, waitingBytes] = [this.#total, this.#head, this.#waitingBytes];
    if (this.#limit <= BLOCK && total < this.#wholeTailAt) return;
    const cut = Math.max(total - this.#limit, this.#dropped);
    const fromEnd = (start: number) => ({
      start,
      bytes: sliceOf(this.#waiting, waitingBytes - (total - start), waitingBytes),
    });
    const from = this.#published;
    this.#published = total;
    if (this.#limit > BLOCK) {
      const start = Math.max(from, total - waitingBytes);
      return this.#body.publish(start < total ? [fromEnd(start)] : [], { head, cut, slack: cut - this.#dropped });
    }
    const pieces = [
      { start: from, bytes: sliceOf(this.#waiting, from, head) },
      fromEnd(Math.max(from, head + cut)),
    ].filter(({ bytes }) => bytes.length > 0);
    while (this.#pieces.length > 0 && this.#pieces[0].end <= head + cut) {
      const { start, end } = this.#pieces.shift()!;
      this.#body.drop(start);
      this.#piecesBytes -= end - start;
    }
    for (const { start, bytes } of pieces) {
      if (start >= head) this.#pieces.push({ start, end: start + bytes.length });
      this.#piecesBytes += bytes.length;
    }
    this.#body.publish(pieces, { head, cut, slack: this.#piecesBytes - (total - cut) });
  }

  /** Passes over bytes beyond the head that were dropped before they got here. Unseen, they equal no other output's. */
  skip(length: number): void {
    if (this.#limit > BLOCK) this.#spill(true);
    (this.#unspilled ??= createHash("sha256")).update(crypto.randomUUID());
    this.#total += length;
    this.#dropped += length;
    this.#wholeTailAt = this.#total + this.#limit - this.#head;
  }

  /** Ends the stream, and returns its writer, ready to commit. */
  close(): BodyWriter {
    if (this.#limit <= BLOCK && this.#waitingBytes > this.#limit) this.#cutInMemory();
    this.#dropPushedOut();
    const last = this.#takeWaiting(true);
    this.#body.close(last, this.#summary());
    return this.#body;
  }

  #spill(whole = false): void {
    const start = this.#total - this.#waitingBytes;
    const chunk = this.#takeWaiting(whole);
    const end = this.#total - this.#waitingBytes;
    if (end === start) return;
    const number = this.#body.spill(chunk, start, start < this.#head);
    if (start >= this.#head) this.#tail.push({ number, size: end - start, end });
    this.#dropPushedOut();
    if (this.#published === 0) return;
    // The chunk has taken the place of the pieces, and the cut may have grown.
    this.#published = end;
    this.#publish();
  }

  #dropPushedOut(): void {
    while (this.#tail.length > 0 && this.#tail[0].end <= this.#total - (this.#limit - this.#head)) {
      const { number, size } = this.#tail.shift()!;
      this.#body.drop(number);
      this.#dropped += size;
    }
  }

  #cutInMemory(): void {
    const bytes = Buffer.concat(this.#waiting);
    const tailStart = bytes.length - (this.#limit - this.#head);
    (this.#unspilled ??= createHash("sha256")).update(bytes.subarray(this.#head, tailStart));
    this.#dropped += tailStart - this.#head;
    this.#waiting = [new Uint8Array(bytes.subarray(0, this.#head)), new Uint8Array(bytes.subarray(tailStart))];
    this.#waitingBytes = this.#limit;
  }

  #takeWaiting(last: boolean): Chunk {
    const bytes = Buffer.concat(this.#waiting);
    const { chunk, used } = this.#deduper.take(bytes, last);
    this.#waiting = [new Uint8Array(bytes.subarray(used))];
    this.#waitingBytes = bytes.length - used;
    if (chunk.marks.length > 0) this.#form ??= { data: this.#exact.copy(), marks: createHash("sha256") };
    this.#exact.update(bytes.subarray(0, used));
    this.#form?.data.update(chunk.data);
    this.#form?.marks.update(marksToHash(chunk, this.#formBytes));
    this.#formBytes += chunk.data.length;
    return chunk;
  }

  #summary(): BodySummary {
    const cut = Math.max(this.#total - this.#limit, this.#dropped);
    const whole = this.#exact.digest();
    if (cut === 0) {
      const hash = this.#form ? derive("marked", this.#form.data.digest(), this.#form.marks.digest()) : whole;
      return { hash, exact: whole.subarray(0, EXACT_HASH_BYTES), head: 0, cut, slack: 0 };
    }
    // Where the cut falls depends on the length of the values, so cut output is shared only by tasks with the same ones.
    const exact = derive("cut", whole, this.#unspilled?.digest() ?? "", String(this.#limit));
    const hash = this.#form ? derive("cut and marked", exact, JSON.stringify(this.#values)) : exact;
    return { hash, exact: exact.subarray(0, EXACT_HASH_BYTES), head: this.#head, cut, slack: cut - this.#dropped };
  }
}

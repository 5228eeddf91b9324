import { Buffer } from "node:buffer";

const DIGITS = /^(\d{1,10})\r?\n/;
const LONGEST_NUMBER = 12;

/** Has a command's shell say its process ID first, and takes that line out of the output again. */
export class Announcement {
  /** Goes before the command. */
  readonly prefix: string;
  readonly #pid = Promise.withResolvers<number>();
  readonly #marker = Buffer.from(`astu-${crypto.randomUUID().slice(-12)}-`);
  #held: Buffer = Buffer.alloc(0);
  #heard = false;

  /** `number` is what the shell is to say in place of its process ID. */
  constructor(number = "$$") {
    this.prefix = `echo ${this.#marker}${number}; `;
  }

  /** Never settles if the shell does not get that far. */
  get pid(): Promise<number> {
    return this.#pid.promise;
  }

  get isHeard(): boolean {
    return this.#heard;
  }

  /** What of this piece of stdout is the command's. A profile may print before the line, which may come in pieces. */
  filter(chunk: Uint8Array): Uint8Array {
    if (this.#heard) return chunk;
    const bytes = Buffer.concat([this.#held, chunk]);
    let start = bytes.indexOf(this.#marker);
    if (start >= 0) {
      const after = bytes.subarray(start + this.#marker.length);
      const match = DIGITS.exec(after.toString("latin1", 0, LONGEST_NUMBER));
      if (match) {
        this.#heard = true;
        this.#held = Buffer.alloc(0);
        this.#pid.resolve(Number(match[1]));
        return Buffer.concat([bytes.subarray(0, start), after.subarray(match[0].length)]);
      }
      if (after.length >= LONGEST_NUMBER) start = bytes.length;
    } else {
      start = Math.max(bytes.length - this.#marker.length, 0);
      while (!bytes.subarray(start).equals(this.#marker.subarray(0, bytes.length - start))) start++;
    }
    this.#held = bytes.subarray(start);
    return bytes.subarray(0, start);
  }

  /** What was held back in case it began the line. */
  rest(): Uint8Array {
    return this.#held;
  }
}

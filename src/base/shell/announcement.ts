import { Buffer } from "node:buffer";

const DIGITS = /^(\d{1,10})\r?\n/;
const LONGEST_NUMBER = 12;
const NOTHING: Buffer = Buffer.alloc(0);

type Stream = "stdout" | "stderr";

/** Has a command's shell say its process ID first, and takes that line out of the output again. */
export class Announcement {
  /** The shell command that says it. */
  readonly echo: string;
  readonly #pid = Promise.withResolvers<number>();
  readonly #marker = Buffer.from(`astu-${crypto.randomUUID().slice(-12)}-`);
  readonly #held: Record<Stream, Buffer> = { stdout: NOTHING, stderr: NOTHING };
  #heard = false;

  /** `number` is what the shell is to say in place of its process ID. */
  constructor(number = "$$") {
    this.echo = `echo ${this.#marker}${number}`;
  }

  /** Never settles if the shell does not get that far. */
  get pid(): Promise<number> {
    return this.#pid.promise;
  }

  get isHeard(): boolean {
    return this.#heard;
  }

  /**
   * What of this piece of output is the command's. A profile may print before the line, which may come in pieces, and
   * which a forced command may have sent to stderr.
   */
  filter(chunk: Uint8Array, stream: Stream = "stdout"): Uint8Array {
    if (this.#heard && this.#held[stream].length === 0) return chunk;
    const bytes = Buffer.concat([this.rest(stream), chunk]);
    if (this.#heard) return bytes;
    let start = bytes.indexOf(this.#marker);
    if (start >= 0) {
      const after = bytes.subarray(start + this.#marker.length);
      const match = DIGITS.exec(after.toString("latin1", 0, LONGEST_NUMBER));
      if (match) {
        this.#heard = true;
        this.#pid.resolve(Number(match[1]));
        return Buffer.concat([bytes.subarray(0, start), after.subarray(match[0].length)]);
      }
      if (after.length >= LONGEST_NUMBER) start = bytes.length;
    } else {
      start = Math.max(bytes.length - this.#marker.length, 0);
      while (!bytes.subarray(start).equals(this.#marker.subarray(0, bytes.length - start))) start++;
    }
    this.#held[stream] = bytes.subarray(start);
    return bytes.subarray(0, start);
  }

  /** Gives up what was held back in case it began the line. */
  rest(stream: Stream = "stdout"): Uint8Array {
    const held = this.#held[stream];
    this.#held[stream] = NOTHING;
    return held;
  }
}

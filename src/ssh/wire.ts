import { Buffer } from "node:buffer";

/** A number is a uint32, a boolean is one byte, and text or bytes come behind their length (RFC 4251, section 5). */
export type WireField = number | boolean | string | Uint8Array;

/** The fields, one after another. */
export function encodeFields(...fields: readonly WireField[]): Buffer {
  return encodeFrom(0, fields);
}

/** A message: its type in one byte, then its fields. */
export function encodeMessage(type: number, ...fields: readonly WireField[]): Buffer {
  const message = encodeFrom(1, fields);
  message[0] = type;
  return message;
}

function encodeFrom(start: number, fields: readonly WireField[]): Buffer {
  let length = start;
  for (const field of fields) {
    if (typeof field === "boolean") length += 1;
    else if (typeof field === "number") length += 4;
    else length += 4 + (typeof field === "string" ? Buffer.byteLength(field) : field.length);
  }
  const bytes = Buffer.allocUnsafe(length);
  let at = start;
  for (const field of fields) {
    if (typeof field === "boolean") bytes[at++] = Number(field);
    else if (typeof field === "number") at = bytes.writeUInt32BE(field, at);
    else if (typeof field === "string") {
      const written = bytes.write(field, at + 4);
      at = bytes.writeUInt32BE(written, at) + written;
    } else {
      bytes.set(field, at + 4);
      at = bytes.writeUInt32BE(field.length, at) + field.length;
    }
  }
  return bytes;
}

export function uint64(value: number): WireField[] {
  return [Math.floor(value / 2 ** 32), value % 2 ** 32];
}

/** An unsigned big-endian number without its leading zeros. */
export function magnitude(number: Buffer): Buffer {
  const first = number.findIndex((byte) => byte !== 0);
  return number.subarray(first < 0 ? number.length : first);
}

/** An unsigned big-endian number as the bytes of an mpint, whose top bit is its sign. */
export function mpint(number: Buffer): Buffer {
  const digits = magnitude(number);
  return digits[0] & 0x80 ? Buffer.concat([Buffer.of(0), digits]) : digits;
}

/** Reads fields in order. It throws a `RangeError` rather than read past the end. */
export class WireReader {
  readonly #bytes: Buffer;
  #at: number;

  constructor(bytes: Buffer, start = 0) {
    this.#bytes = bytes;
    this.#at = start;
  }

  get isAtEnd(): boolean {
    return this.#at >= this.#bytes.length;
  }

  boolean(): boolean {
    return this.#bytes[this.#advance(1)] !== 0;
  }

  uint32(): number {
    return this.#bytes.readUInt32BE(this.#advance(4));
  }

  uint64(): bigint {
    return this.#bytes.readBigUInt64BE(this.#advance(8));
  }

  byte(): number {
    return this.#bytes[this.#advance(1)];
  }

  /** A view, not a copy. */
  bytes(): Buffer {
    return this.#bytes.subarray(this.#advance(this.uint32()), this.#at);
  }

  text(): string {
    return this.#bytes.toString("utf8", this.#advance(this.uint32()), this.#at);
  }

  #advance(count: number): number {
    const start = this.#at;
    if (count > this.#bytes.length - start) throw new RangeError("a field runs past the end of its message");
    this.#at += count;
    return start;
  }
}

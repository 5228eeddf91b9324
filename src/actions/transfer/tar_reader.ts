import { Buffer, isUtf8 } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import { BLOCK, paddingAfter } from "./tar_writer.ts";

/** A long name or a pax header is held in memory. */
const LARGEST_EXTENSION = 1024 * 1024;
const KINDS: Readonly<Record<string, TarEntry["kind"]>> = {
  "\0": "file",
  "0": "file",
  "7": "file",
  "1": "hard link",
  "2": "link",
  "5": "folder",
};

/** As the archive says it, which may be a lie. */
export interface TarEntry {
  readonly name: string;
  readonly kind: "file" | "folder" | "link" | "hard link" | "special";
  readonly linkTo: string;
  readonly mode: number;
  /** In seconds. */
  readonly mtime: number;
}

/** Takes an entry's bytes. */
export interface Content {
  write(bytes: Uint8Array): void;
  /** Called only once all have come. */
  end(): void;
}

/** Reads a ustar, GNU or pax archive as it arrives. It touches no file, and throws at what is not well formed. */
export class TarReader {
  /** Whether the archive's own end has come. */
  ended = false;
  readonly #onEntry: (entry: TarEntry) => Content | undefined;
  readonly #header = Buffer.alloc(BLOCK);
  #filled = 0;
  #content?: Content;
  #left = 0;
  #padding = 0;
  /** What extension headers have said of the next entry. */
  #overrides = new Map<string, Buffer>();

  constructor(onEntry: (entry: TarEntry) => Content | undefined) {
    this.#onEntry = onEntry;
  }

  write(chunk: Uint8Array): void {
    while (chunk.length > 0 && !this.ended) {
      const part = chunk.subarray(0, this.#left || this.#padding || BLOCK - this.#filled);
      chunk = chunk.subarray(part.length);
      if (this.#left > 0) {
        this.#content?.write(part);
        if ((this.#left -= part.length) === 0) this.#content?.end();
      } else if (this.#padding > 0) {
        this.#padding -= part.length;
      } else {
        this.#header.set(part, this.#filled);
        this.#filled = (this.#filled + part.length) % BLOCK;
        if (this.#filled === 0) this.#begin(this.#header);
      }
    }
  }

  #begin(header: Buffer): void {
    const sum = header.reduce((total, byte) => total + byte, 0);
    if (sum === 0) return void (this.ended = true);
    const checksum = header.subarray(148, 156);
    if (numberIn(checksum) !== checksum.reduce((total, byte) => total - byte + 32, sum)) throw malformed();
    const type = String.fromCharCode(header[156]);
    const isExtension = "LKxg".includes(type);
    const paxSize = isExtension ? undefined : this.#overrides.get("size");
    const size = "125".includes(type) ? 0 : paxSize ? Number(paxSize.toString()) : numberIn(header.subarray(124, 136));
    if (!Number.isSafeInteger(size) || size < 0 || (isExtension && size > LARGEST_EXTENSION)) throw malformed();
    this.#content = isExtension ? this.#extension(type) : this.#onEntry(this.#entry(header, type));
    this.#left = size;
    this.#padding = paddingAfter(size);
    if (size === 0) this.#content?.end();
  }

  #entry(header: Buffer, type: string): TarEntry {
    const overrides = this.#overrides;
    this.#overrides = new Map();
    if (type === "S" || [...overrides.keys()].some((key) => key.startsWith("GNU.sparse."))) {
      throw new AstuError("COMMAND_FAILED", "the target's tar sent a sparse file in a form that astu cannot read", {
        suggestion: "Pull that file alone.",
      });
    }
    // GNU's own format keeps other things where ustar has the start of a long name.
    const prefix = header.toString("latin1", 257, 263) === "ustar\0" ? textIn(header.subarray(345, 500)) : "";
    const path = overrides.get("path");
    const name = path ? textIn(path) : (prefix && `${prefix}/`) + textIn(header.subarray(0, 100));
    const mtime = Number(overrides.get("mtime")?.toString() ?? numberIn(header.subarray(136, 148)));
    if (!Number.isFinite(mtime)) throw malformed();
    return {
      name,
      kind: KINDS[type] ?? "special",
      linkTo: textIn(overrides.get("linkpath") ?? header.subarray(157, 257)),
      mode: numberIn(header.subarray(100, 108)),
      mtime,
    };
  }

  #extension(type: string): Content | undefined {
    if (type === "g") return undefined;
    const parts: Uint8Array[] = [];
    return {
      write: (bytes) => void parts.push(bytes),
      end: () => {
        const bytes = Buffer.concat(parts);
        this.#overrides = type === "x" ? paxRecords(bytes) : this.#overrides;
        if (type !== "x") this.#overrides.set(type === "L" ? "path" : "linkpath", bytes);
      },
    };
  }
}

/** Each is `LENGTH KEY=VALUE` and a line end. A value may hold line ends too. */
function paxRecords(bytes: Buffer): Map<string, Buffer> {
  const records = new Map<string, Buffer>();
  while (bytes.length > 0 && bytes[0] !== 0) {
    const [space, equals] = [bytes.indexOf(" "), bytes.indexOf("=")];
    const length = Number(bytes.toString("latin1", 0, space));
    if (!(space > 0 && equals > space && Number.isInteger(length) && length > equals && length <= bytes.length)) {
      throw malformed();
    }
    records.set(bytes.toString("latin1", space + 1, equals), bytes.subarray(equals + 1, length - 1));
    bytes = bytes.subarray(length);
  }
  return records;
}

/** Octal, or for what is too large or negative, base 256. */
function numberIn(field: Buffer): number {
  if (field[0] & 0x80) return Number(field.readBigInt64BE(field.length - 8));
  const digits = field.toString("latin1").replaceAll("\0", " ").trim();
  if (!/^[0-7]*$/.test(digits)) throw malformed();
  return parseInt(`0${digits}`, 8);
}

function textIn(field: Buffer): string {
  const bytes = field.includes(0) ? field.subarray(0, field.indexOf(0)) : field;
  if (isUtf8(bytes)) return bytes.toString();
  throw new AstuError("COMMAND_FAILED", "a name in the folder is not UTF-8", {
    suggestion: "Rename it, or pack the folder on the target and pull that file.",
  });
}

export function malformed(): AstuError {
  return new AstuError("COMMAND_FAILED", "what the target sent is broken or cut short", {
    suggestion: "Check that its tar, stat and cat are the usual ones.",
  });
}

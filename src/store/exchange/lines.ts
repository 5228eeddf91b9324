import { formatSize } from "../../base/bytes.ts";
import { encodingOf } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";

const BLOCK = 256 << 10;
/** Well above what an export holds: a chunk that is all tokens, or a command as long as the system allows. */
const LONGEST_LINE = 32 << 20;

/** The lines of a file that are not blank, in whichever encoding a shell saved them. */
export class Lines {
  readonly name: string;
  readonly #lines: Iterator<string>;
  #number = 0;

  constructor(name: string, file: Deno.FsFile) {
    this.name = name;
    this.#lines = this.#read(file);
  }

  /** The next one, without the white space around it. */
  next(): string | undefined {
    while (true) {
      const { done, value } = this.#lines.next();
      if (done) return undefined;
      this.#number++;
      // A byte-order mark counts as white space, so files that have one can be joined.
      const line = value.trim();
      if (line !== "") return line;
    }
  }

  /** The error for something wrong at the latest line. */
  fault(what: string, suggestion = "Export the job again, and copy the file unchanged."): AstuError {
    return new AstuError("EXPORT_INVALID", `cannot import ${this.name}, line ${this.#number || 1}: ${what}`, {
      suggestion: `Nothing was imported. ${suggestion}`,
      details: { file: this.name, line: this.#number || 1 },
    });
  }

  *#read(file: Deno.FsFile): Iterator<string> {
    const block = new Uint8Array(BLOCK);
    let decoder: TextDecoder | undefined;
    let pending = "";
    let afterReturn = false;
    for (let size; (size = this.#fill(file, block)) !== null;) {
      const bytes = block.subarray(0, size);
      if (!decoder && bytes[0] === 0x1f && bytes[1] === 0x8b) {
        throw this.fault("it is compressed", "Try: gzip -dc FILE | astu import -");
      }
      const text: string = (decoder ??= new TextDecoder(encodingOf(bytes))).decode(bytes, { stream: true });
      const [first, ...others] = text.slice(afterReturn && text[0] === "\n" ? 1 : 0).split(/\r\n?|\n/);
      afterReturn = text.endsWith("\r");
      pending += first;
      for (const line of others) {
        yield pending;
        pending = line;
      }
      if (pending.length > LONGEST_LINE) {
        this.#number++;
        throw this.fault(`the line is over ${formatSize(LONGEST_LINE)}`, "Check that 'astu export' wrote this file.");
      }
    }
    if (pending !== "") yield pending;
  }

  #fill(file: Deno.FsFile, block: Uint8Array): number | null {
    try {
      return file.readSync(block);
    } catch (error) {
      throw this.fault(systemReason(error), "Check the file and its disk.");
    }
  }
}

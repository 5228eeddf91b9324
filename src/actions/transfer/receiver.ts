import { parseDescription } from "./describe.ts";
import type { Landing } from "./landing.ts";
import { type Content, malformed, TarReader } from "./tar_reader.ts";

const LONGEST_HEADING = 100;

/** Reads what `pullProgram` sends, into a landing. */
export class Receiver {
  bytes = 0;
  /** Known only for a file. */
  total?: number;
  readonly #landing: Landing;
  #heading = "";
  #content?: Content;

  constructor(landing: Landing) {
    this.#landing = landing;
  }

  write(chunk: Uint8Array): void {
    if (!this.#content) {
      const end = chunk.indexOf(0x0a);
      this.#heading += new TextDecoder().decode(end < 0 ? chunk : chunk.subarray(0, end));
      if (this.#heading.length > LONGEST_HEADING) throw malformed();
      if (end < 0) return;
      this.#content = this.#heading === "folder" ? this.#folder() : this.#file();
      chunk = chunk.subarray(end + 1);
    }
    this.bytes += chunk.length;
    this.#content.write(chunk);
  }

  /** To be called once the target has said that it sent everything. */
  end(): void {
    if (!this.#content) throw malformed();
    this.#content.end();
  }

  #folder(): Content {
    const reader = new TarReader(this.#landing.add);
    return {
      write: (bytes) => reader.write(bytes),
      end() {
        if (!reader.ended) throw malformed();
      },
    };
  }

  #file(): Content {
    const description = parseDescription(this.#heading);
    if (!description) throw malformed();
    this.total = description.size || undefined;
    return this.#landing.add({ ...description, name: ".", kind: "file", linkTo: "" })!;
  }
}

import type { LineInput, LineSource } from "./line_source.ts";

/** Lines from a client without a pty: no prompt, no echo and no editing. */
export class PipedLines implements LineSource {
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  readonly #decoder = new TextDecoder();
  readonly #maxLength: number;
  #unread = "";

  constructor(stdin: ReadableStream<Uint8Array>, maxLength: number) {
    this.#reader = stdin.getReader();
    this.#maxLength = maxLength;
  }

  async read(): Promise<LineInput> {
    let end: number;
    while ((end = this.#unread.indexOf("\n")) < 0) {
      // The one to spare is for the CR of a CRLF.
      if (this.#unread.length > this.#maxLength + 1) return { kind: "overlong" };
      const { value } = await this.#reader.read();
      this.#unread += this.#decoder.decode(value, { stream: value !== undefined });
      if (value) continue;
      if (this.#unread === "") return { kind: "end" };
      this.#unread += "\n";
    }
    const text = this.#unread.slice(0, end).replace(/\r$/, "");
    this.#unread = this.#unread.slice(end + 1);
    return text.length > this.#maxLength ? { kind: "overlong" } : { kind: "line", text };
  }
}

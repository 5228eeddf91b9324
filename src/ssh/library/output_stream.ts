/** One output of a channel, as a stream. The host may send more only as the reader takes what has come. */
export class OutputStream {
  readonly readable: ReadableStream<Uint8Array>;
  readonly #release: (count: number) => void;
  readonly #chunks: Uint8Array[] = [];
  #end?: { readonly error?: unknown };
  #unwanted = false;
  #wake?: () => void;

  constructor(release: (count: number) => void) {
    this.#release = release;
    this.readable = new ReadableStream({
      pull: (controller) => this.#pull(controller),
      cancel: () => {
        this.#unwanted = true;
        for (const chunk of this.#chunks.splice(0)) release(chunk.length);
      },
    }, { highWaterMark: 0 });
  }

  add(chunk: Uint8Array): void {
    if (this.#unwanted || this.#end) return this.#release(chunk.length);
    // A copy, since the chunk is a view of a buffer that holds other traffic too.
    this.#chunks.push(new Uint8Array(chunk));
    this.#wake?.();
  }

  /** The reader meets the end, or the error, behind what has come. Only the first call counts. */
  end(error?: unknown): void {
    this.#end ??= { error };
    this.#wake?.();
  }

  async #pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    while (this.#chunks.length === 0 && !this.#end) await new Promise<void>((resolve) => this.#wake = resolve);
    if (this.#unwanted) return;
    const chunk = this.#chunks.shift();
    if (chunk) {
      this.#release(chunk.length);
      controller.enqueue(chunk);
    } else if (this.#end?.error === undefined) controller.close();
    else controller.error(this.#end.error);
  }
}

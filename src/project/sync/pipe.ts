/** Hands chunks from a writer to a reader, one at a time. Once it has ended, writes are dropped. */
export class Pipe {
  #slot = Promise.withResolvers<Uint8Array | undefined>();
  #taken = Promise.withResolvers<void>();
  #ended = false;
  #last: Promise<void> = Promise.resolve();

  write(chunk: Uint8Array): Promise<void> {
    return this.#last = this.#last.then(() => {
      if (this.#ended) return;
      this.#taken = Promise.withResolvers();
      this.#slot.resolve(chunk);
      return this.#taken.promise;
    });
  }

  end(): void {
    this.#ended = true;
    this.#slot.resolve(undefined);
    this.#taken.resolve();
  }

  async *read(): AsyncIterable<Uint8Array> {
    try {
      for (let chunk; (chunk = await this.#slot.promise);) {
        this.#slot = Promise.withResolvers();
        if (this.#ended) this.#slot.resolve(undefined);
        this.#taken.resolve();
        yield chunk;
      }
    } finally {
      this.end();
    }
  }
}

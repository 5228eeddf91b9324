import type { SessionOutput } from "../../session.ts";

const MAX_UNSENT = 1024 * 1024;

/** Output for `console.log`, which cannot wait for a slow client. What does not fit is dropped, and counted. */
export class BoundedLog {
  readonly #output: SessionOutput;
  #unsent = "";
  #dropped = 0;
  #sending?: Promise<void>;

  constructor(output: SessionOutput) {
    this.#output = output;
  }

  print(text: string): void {
    if (this.#unsent.length > MAX_UNSENT) this.#dropped++;
    else this.#unsent += `${text}\n`;
    this.#sending ??= this.#send();
  }

  async flush(): Promise<void> {
    await this.#sending;
  }

  async #send(): Promise<void> {
    while (this.#unsent) {
      const text = this.#unsent + (this.#dropped ? `(${this.#dropped} more lines came too fast to send)\n` : "");
      this.#unsent = "";
      this.#dropped = 0;
      await this.#output.write(text);
    }
    this.#sending = undefined;
  }
}

import { setTimeout as sleep } from "node:timers/promises";
import type { StreamWriter } from "../../views/terminal/stream_writer.ts";
import type { TerminalPrompt } from "../../views/terminal/prompt.ts";

/** Long enough for a waiting read to take what was typed before a question. */
const SETTLE_MS = 50;

/** A run's stdin. A read of a terminal cannot be called off, so one that outlives the command takes the next answer. */
export class RunInput {
  #waiting?: Promise<Uint8Array | undefined>;
  #over = false;

  /** It is not touched until a command has been sent, so a password can be asked for before that. */
  async *chunks(): AsyncIterable<Uint8Array> {
    if (!Deno.stdin.isTerminal()) return yield* Deno.stdin.readable;
    while (!this.#over) {
      const chunk = await (this.#waiting = readTyped().finally(() => this.#waiting = undefined));
      if (!chunk || this.#over) return;
      yield chunk;
    }
  }

  /** Asks once the run has ended. */
  async ask(question: string, prompt: TerminalPrompt, stderr: StreamWriter): Promise<string> {
    this.#over = true;
    if (this.#waiting) {
      prompt.discardTypedAhead();
      await sleep(SETTLE_MS);
    }
    if (!this.#waiting) return await prompt.ask(question);
    stderr.write(question);
    const line = await this.#waiting;
    if (!line) stderr.write("\n");
    return new TextDecoder().decode(line).trim();
  }
}

async function readTyped(): Promise<Uint8Array | undefined> {
  const buffer = new Uint8Array(4096);
  const length = await Deno.stdin.read(buffer);
  return length === null ? undefined : buffer.subarray(0, length);
}

import { closeSync, constants, openSync, readSync } from "node:fs";

/**
 * The console's one reader of its terminal. A read cannot be called off, so none is begun unless keys are wanted, and
 * one that a shell leaves behind goes to whoever asks next.
 */
export class Keyboard {
  #waiter?: (keys: Uint8Array | undefined) => void;
  #isReading = false;

  /** Nothing, once the terminal has hung up. */
  read(): Promise<Uint8Array | undefined> {
    const { promise, resolve } = Promise.withResolvers<Uint8Array | undefined>();
    this.#waiter = resolve;
    if (this.#isReading) return promise;
    this.#isReading = true;
    const buffer = new Uint8Array(1 << 16);
    Deno.stdin.read(buffer).catch(() => null).then((length) => {
      this.#isReading = false;
      this.#waiter?.(length === null ? undefined : buffer.subarray(0, length));
    });
    return promise;
  }

  /** Ends the wait for keys. */
  hangUp(): void {
    this.#waiter?.(undefined);
  }

  async *all(): AsyncIterable<Uint8Array> {
    for (let keys; (keys = await this.read());) yield keys;
  }

  /** What was typed while nobody read. */
  typedAhead(): Uint8Array {
    const buffer = new Uint8Array(1 << 16);
    let terminal: number | undefined;
    try {
      terminal = openSync("/dev/tty", constants.O_RDONLY | constants.O_NONBLOCK);
      return buffer.subarray(0, readSync(terminal, buffer));
    } catch {
      return buffer.subarray(0, 0);
    } finally {
      if (terminal !== undefined) closeSync(terminal);
    }
  }

  /** Every key is read as it comes, and none is shown. With `signals`, Ctrl-C is still one. */
  take({ signals }: { signals: boolean }): void {
    this.release();
    Deno.stdin.setRaw(true, { cbreak: signals });
  }

  release(): void {
    try {
      Deno.stdin.setRaw(false);
    } catch { /* The terminal has hung up. */ }
  }
}

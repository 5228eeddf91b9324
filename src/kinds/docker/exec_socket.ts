import { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type { ExecEnd, ExecSink } from "../../base/container_exec.ts";
import { sleep } from "../../base/time/timer.ts";
import { type ExecChannel, PATIENCE_MS } from "../../drivers/container/session.ts";
import type { Engine } from "./engine.ts";

/** Without a terminal, each piece of output follows its stream's number, three zeros and its length. */
const HEADER_BYTES = 8;
const STDOUT = 1;
const POLL_MS = 20;
/** What a runtime gives for a program that it could not start. */
const START_FAILURES: ReadonlySet<number> = new Set([126, 127, 128]);

interface ExecState {
  readonly Running: boolean;
  readonly ExitCode: number | null;
  readonly Pid: number;
}

/** The streams of one started exec, on the connection that started it. */
export class ExecSocket implements ExecChannel {
  readonly ended: Promise<ExecEnd>;
  readonly canEndInput = true;
  readonly #engine: Engine;
  readonly #path: string;
  readonly #socket: Socket;
  readonly #disposed = new AbortController();
  /** A terminal is there only once its command has started, which output shows. */
  readonly #spoke = Promise.withResolvers<void>();
  #firstOutput?: string;

  constructor(engine: Engine, path: string, socket: Socket, sink: ExecSink, tty: boolean) {
    this.#engine = engine;
    this.#path = path;
    this.#socket = socket;
    this.ended = this.#deliver(sink, tty).then((whole) => whole ? this.#end() : { kind: "cut" });
  }

  get isWritable(): boolean {
    return this.#socket.writable;
  }

  write(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve) => this.isWritable ? this.#socket.write(bytes, () => resolve()) : resolve());
  }

  endInput(): void {
    this.#socket.end();
  }

  resize(columns: number, rows: number): void {
    const path = `${this.#path}/resize?w=${columns}&h=${rows}`;
    this.#spoke.promise.then(() => this.#engine.call(path, this.#disposed.signal, {})).catch(() => {});
  }

  [Symbol.dispose](): void {
    this.#disposed.abort();
    this.#socket.destroy();
  }

  /** Gives whether the output came to a clean end. */
  async #deliver(sink: ExecSink, tty: boolean): Promise<boolean> {
    const chunks: AsyncIterator<Buffer> = this.#socket[Symbol.asyncIterator]();
    let held: Buffer = Buffer.alloc(0);
    let [stream, left] = [STDOUT, tty ? Infinity : 0];
    for (;;) {
      const next = await chunks.next().catch(() => undefined);
      if (!next) return false;
      if (next.done) return tty || (left === 0 && held.length === 0);
      held = held.length > 0 ? Buffer.concat([held, next.value]) : next.value;
      while (held.length >= (left > 0 ? 1 : HEADER_BYTES)) {
        if (left === 0) {
          [stream, left, held] = [held[0], held.readUInt32BE(4), held.subarray(HEADER_BYTES)];
          continue;
        }
        const output = held.subarray(0, left);
        [left, held] = [left - output.length, held.subarray(output.length)];
        this.#firstOutput ??= output.toString("utf8", 0, 1000);
        this.#spoke.resolve();
        await sink(output, stream === STDOUT ? "stdout" : "stderr");
      }
    }
  }

  /** The stream holds no exit code, and may close a moment before the daemon has one. */
  async #end(): Promise<ExecEnd> {
    const patience = AbortSignal.any([this.#disposed.signal, AbortSignal.timeout(PATIENCE_MS)]);
    for (;;) {
      const state = await this.#engine.call<ExecState>(`${this.#path}/json`, patience).catch(() => undefined);
      if (!state) return { kind: "cut" };
      const { Running, ExitCode: code, Pid } = state;
      if (!Running && typeof code === "number") {
        // The runtime's complaint comes as the command's own output would.
        const said = this.#firstOutput?.trim() ?? "";
        const unstarted = Pid === 0 && START_FAILURES.has(code) && said.startsWith("OCI runtime");
        return unstarted ? { kind: "failed", message: said } : { kind: "exited", code };
      }
      await sleep(POLL_MS, patience);
    }
  }
}

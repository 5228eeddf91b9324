import { Buffer } from "node:buffer";
import type { ExecEnd, ExecSink } from "../base/container_exec.ts";
import type { KubeApi } from "./api.ts";
import { podPath } from "./pod.ts";

const V5 = "v5.channel.k8s.io";
const V4 = "v4.channel.k8s.io";
/** The first byte of each message. Only v5 has `Close`. */
const Channel = { Stdin: 0, Stdout: 1, Stderr: 2, Status: 3, Resize: 4, Close: 255 } as const;
/** As often as kubectl's, which keeps a load balancer from cutting a quiet command off. */
const PING_MS = 5000;
/** A minute's worth, after which the connection counts as dead. */
const MOST_UNANSWERED_PINGS = 12;
/** The API server reads a message into a buffer of this size. */
const LONGEST_MESSAGE = 32 * 1024 - 1;
const LONGEST_STATUS = 64 * 1024;

type Socket = Awaited<ReturnType<KubeApi["openSocket"]>>;
export type ExecHooks = Parameters<KubeApi["openSocket"]>[2];

export interface ExecRequest {
  readonly namespace: string;
  readonly name: string;
  readonly container: string;
  readonly words: readonly string[];
  readonly stdin: boolean;
  readonly tty: boolean;
}

/** One command in a container, through the API's exec over WebSocket. */
export class ExecStream implements Disposable {
  /** Settles once all output has reached the sink, and rejects only if that throws. */
  readonly ended: Promise<ExecEnd>;
  readonly #socket: Socket;
  readonly #sink: ExecSink;
  readonly #end = Promise.withResolvers<ExecEnd>();
  readonly #pings: ReturnType<typeof setInterval>;
  readonly #waiting: Buffer[] = [];
  #status = "";
  #unanswered = 0;
  /** Bytes of stdin that have left, and those of them that a pong has shown to have arrived. */
  #written = 0;
  #taken = 0;
  #paused = false;
  #closed = false;

  static async open(
    api: KubeApi,
    { namespace, name, container, words, stdin, tty }: ExecRequest,
    sink: ExecSink,
    hooks: ExecHooks,
    signal: AbortSignal,
  ): Promise<ExecStream> {
    const query = new URLSearchParams({
      container,
      stdin: `${stdin}`,
      stdout: "true",
      stderr: `${!tty}`,
      tty: `${tty}`,
    });
    for (const word of words) query.append("command", word);
    const path = `${podPath(namespace, name)}/exec?${query}`;
    return new ExecStream(await api.openSocket(path, [V5, V4], hooks, signal), sink);
  }

  private constructor(socket: Socket, sink: ExecSink) {
    this.#socket = socket;
    this.#sink = sink;
    this.ended = this.#end.promise;
    this.#pings = setInterval(() => this.#ping(), PING_MS);
    socket.on("pong", (written: Buffer) => [this.#unanswered, this.#taken] = [0, Number(written.toString()) || 0]);
    socket.on("message", (message: Buffer) => {
      this.#unanswered = 0;
      this.#waiting.push(message);
      if (!this.#paused) this.#deliver();
    });
    // A close follows each error.
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#closed = true;
      if (!this.#paused) this.#deliver();
    });
    socket.resume();
  }

  /** Under v4 the command sees the end of its input only when the connection closes. */
  get canEndInput(): boolean {
    return this.#socket.protocol === V5;
  }

  get isWritable(): boolean {
    return this.#socket.readyState === this.#socket.OPEN && this.#status === "";
  }

  /** Settles when more may be written. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let start = 0; start < bytes.length && this.isWritable; start += LONGEST_MESSAGE) {
      await this.#send(Channel.Stdin, bytes.subarray(start, start + LONGEST_MESSAGE));
    }
  }

  endInput(): void {
    if (this.canEndInput) void this.#send(Channel.Close, Uint8Array.of(Channel.Stdin));
  }

  resize(columns: number, rows: number): void {
    void this.#send(Channel.Resize, Buffer.from(JSON.stringify({ Width: columns, Height: rows })));
  }

  [Symbol.dispose](): void {
    clearInterval(this.#pings);
    this.#waiting.length = 0;
    this.#socket.removeAllListeners("message");
    this.#socket.terminate();
    this.#end.resolve({ kind: "cut" });
  }

  #ping(): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    // A paused socket reads no answer, and a ping waits behind the stdin that a busy command has yet to read.
    const canAnswer = !this.#paused && this.#written <= Math.max(this.#taken, LONGEST_MESSAGE);
    if (canAnswer && this.#unanswered++ >= MOST_UNANSWERED_PINGS) this.#socket.terminate();
    else this.#socket.ping(String(this.#written));
  }

  #send(channel: number, bytes: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      if (!this.isWritable) return resolve();
      this.#written += bytes.length;
      this.#socket.send(Buffer.concat([Uint8Array.of(channel), bytes]), () => resolve());
    });
  }

  #deliver(): void {
    try {
      for (let message; (message = this.#waiting.shift());) {
        const pause = this.#take(message[0], message.subarray(1));
        if (!pause) continue;
        this.#paused = true;
        this.#socket.pause();
        return void pause.then(() => {
          this.#paused = false;
          this.#socket.resume();
          this.#deliver();
        }, this.#end.reject);
      }
    } catch (error) {
      this.#paused = true;
      return this.#end.reject(error);
    }
    if (this.#closed) this.#end.resolve(endIn(this.#status));
  }

  #take(channel: number, bytes: Buffer): void | Promise<void> {
    if (bytes.length === 0) return;
    if (channel === Channel.Stdout) return this.#sink(bytes, "stdout");
    if (channel === Channel.Stderr) return this.#sink(bytes, "stderr");
    if (channel === Channel.Status && this.#status.length < LONGEST_STATUS) this.#status += bytes;
  }
}

interface Status {
  readonly status?: string;
  readonly message?: string;
  readonly details?: { readonly causes?: readonly { readonly reason?: string; readonly message?: string }[] };
}

function endIn(text: string): ExecEnd {
  try {
    const { status, message = "", details } = JSON.parse(text) as Status;
    if (status === "Success") return { kind: "exited", code: 0 };
    const code = Number(details?.causes?.find(({ reason }) => reason === "ExitCode")?.message);
    return Number.isInteger(code) && code !== 0 ? { kind: "exited", code } : { kind: "failed", message };
  } catch {
    return { kind: "cut" };
  }
}

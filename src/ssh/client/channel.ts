import type { Buffer } from "node:buffer";
import { Message } from "../message.ts";
import { encodeMessage, type WireField, type WireReader } from "../wire.ts";
import { connectionFailure, printableReply } from "./failures.ts";
import type { Transport } from "./transport.ts";

/** How the host says that a command ended. */
export type ExitReport =
  | { readonly kind: "exited"; readonly code: number }
  | { readonly kind: "signaled"; readonly signal: string };

/** How a channel ended: the host closed it, or the connection went first. */
export type ChannelEnd = { readonly kind: "closed" } | { readonly kind: "cut"; readonly reason: unknown };

/** The most output that can be on its way or waiting for a slow reader. */
export const WINDOW_BYTES = 2 * 1024 * 1024;
const PACKET_BYTES = 32 * 1024;
/** How much input is encrypted before the socket must have taken it. */
const BURST_BYTES = 256 * 1024;
const STDERR = 1;

/** One channel of a connection (RFC 4254), with flow control in both directions. */
export class Channel {
  /** Takes output. The host sends no more than a window's worth until `release` is called for it. */
  onData: (chunk: Buffer, stream: "stdout" | "stderr") => void = (chunk) => this.release(chunk.length);
  /** Called when the host will send no more data. */
  onEndOfData?: () => void;
  /** Called when the host reports an exit code. */
  onExit?: (code: number) => void;
  /** Why the host would not open the channel. */
  refusal?: { readonly code: number; readonly description: string };
  /** Output may still follow this report. */
  exit?: ExitReport;
  end?: ChannelEnd;
  readonly #transport: Transport;
  readonly #opened = Promise.withResolvers<void>();
  readonly #ended = Promise.withResolvers<ChannelEnd>();
  readonly #replies: ((granted: boolean | undefined) => void)[] = [];
  #remoteId?: number;
  #sendWindow = 0;
  #sendPacketBytes = PACKET_BYTES;
  #onSendWindow?: () => void;
  #receiveWindow = WINDOW_BYTES;
  #released = 0;
  #closing = false;
  #isAtEndOfData = false;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Asks the host for the channel. */
  open(id: number, type: string, fields: readonly WireField[]): void {
    this.#transport.send(encodeMessage(Message.ChannelOpen, type, id, WINDOW_BYTES, PACKET_BYTES, ...fields));
  }

  /** Grants the channel to a host that asked for it, in a message read as far as its type. */
  accept(id: number, fields: WireReader): void {
    this.receive(Message.ChannelOpenConfirmation, fields);
    this.#send(Message.ChannelOpenConfirmation, id, WINDOW_BYTES, PACKET_BYTES);
  }

  /** Rejects if the host refuses the channel, or the connection ends first. */
  get opened(): Promise<void> {
    return this.#opened.promise;
  }

  get ended(): Promise<ChannelEnd> {
    return this.#ended.promise;
  }

  /** What ended the channel before the host had told all: the exit report, and the end of the output that may follow it. */
  get cutShortBy(): { readonly reason: unknown } | undefined {
    return this.end?.kind === "cut" && !(this.exit && this.#isAtEndOfData) ? this.end : undefined;
  }

  get isWritable(): boolean {
    return !this.#closing && !this.end;
  }

  /** Whether the host granted the request, or nothing if the channel ended before it said. */
  request(name: string, ...fields: WireField[]): Promise<boolean | undefined> {
    if (!this.isWritable) return Promise.resolve(undefined);
    this.#send(Message.ChannelRequest, name, true, ...fields);
    return new Promise((resolve) => this.#replies.push(resolve));
  }

  /** Settles once the output that the host had in hand has arrived. It may answer a request ahead of that, but not two. */
  async caughtUp(): Promise<void> {
    await this.request("keepalive@openssh.com");
    await this.request("keepalive@openssh.com");
  }

  /** A request whose answer does not matter. */
  notify(name: string, ...fields: WireField[]): void {
    this.#send(Message.ChannelRequest, name, false, ...fields);
  }

  /** Settles once the bytes have left, or the channel has ended. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length && this.isWritable;) {
      if (this.#sendWindow === 0) {
        await new Promise<void>((resolve) => this.#onSendWindow = resolve);
        continue;
      }
      const stop = Math.min(bytes.length, at + this.#sendWindow, at + BURST_BYTES);
      this.#sendWindow -= stop - at;
      while (at < stop) {
        this.#send(Message.ChannelData, bytes.subarray(at, at = Math.min(stop, at + this.#sendPacketBytes)));
      }
      await this.#transport.drained();
    }
  }

  endInput(): void {
    this.#send(Message.ChannelEof);
  }

  /** Lets the host send this many more bytes. */
  release(count: number): void {
    this.#released += count;
    if (this.#released < WINDOW_BYTES / 4) return;
    this.#receiveWindow += this.#released;
    this.#send(Message.ChannelWindowAdjust, this.#released);
    this.#released = 0;
  }

  /** Gives the channel up. That does not end a command that runs on it. */
  close(): void {
    if (this.#remoteId !== undefined) this.#send(Message.ChannelClose);
    this.#closing = true;
    this.#onSendWindow?.();
  }

  /** Takes a message for this channel, read as far as the channel's number. */
  receive(type: number, fields: WireReader): void {
    if ((this.#remoteId === undefined) !== (type <= Message.ChannelOpenFailure)) {
      throw new Error("a channel message came out of order");
    }
    switch (type) {
      case Message.ChannelOpenConfirmation:
        this.#remoteId = fields.uint32();
        this.#sendWindow = fields.uint32();
        this.#sendPacketBytes = Math.min(fields.uint32(), PACKET_BYTES) || PACKET_BYTES;
        if (this.#closing) this.#transport.send(encodeMessage(Message.ChannelClose, this.#remoteId));
        return this.#opened.resolve();
      case Message.ChannelOpenFailure: {
        const { description } = this.refusal = { code: fields.uint32(), description: printableReply(fields.text()) };
        const remedy = `${this.#transport.peer} said: "${description}". Check its MaxSessions.`;
        return this.finish({ kind: "cut", reason: connectionFailure("the host refused to open a session", remedy) });
      }
      case Message.ChannelWindowAdjust:
        this.#sendWindow += fields.uint32();
        return this.#onSendWindow?.();
      case Message.ChannelData:
        return this.#takeData(fields.bytes(), "stdout");
      case Message.ChannelExtendedData:
        return fields.uint32() === STDERR ? this.#takeData(fields.bytes(), "stderr") : this.#takeData(fields.bytes());
      case Message.ChannelEof:
        this.#isAtEndOfData = true;
        return this.onEndOfData?.();
      case Message.ChannelRequest:
        return this.#takeRequest(fields);
      case Message.ChannelSuccess:
      case Message.ChannelFailure:
        return this.#replies.shift()?.(type === Message.ChannelSuccess);
      case Message.ChannelClose:
        if (!this.#closing) this.#transport.sendLater(encodeMessage(Message.ChannelClose, this.#remoteId!));
        return this.finish({ kind: "closed" });
    }
  }

  /** Wakes everything that waits on the channel. */
  finish(end: ChannelEnd): void {
    this.end = end;
    if (end.kind === "cut") this.#opened.reject(end.reason);
    for (const reply of this.#replies.splice(0)) reply(undefined);
    this.#onSendWindow?.();
    this.#ended.resolve(end);
  }

  #takeData(chunk: Buffer, stream?: "stdout" | "stderr"): void {
    this.#receiveWindow -= chunk.length;
    if (this.#receiveWindow < 0) throw new Error("it sent more output than it was allowed to");
    if (!stream) this.release(chunk.length);
    else if (chunk.length > 0) this.onData(chunk, stream);
  }

  #takeRequest(fields: WireReader): void {
    const [name, wantsReply] = [fields.text(), fields.boolean()];
    if (name === "exit-status") {
      this.exit = { kind: "exited", code: fields.uint32() };
      this.onExit?.(this.exit.code);
    }
    if (name === "exit-signal") {
      // OpenSSH says SIG@openssh.com for each signal that the RFC does not name, such as SIGBUS.
      const signal = /^[A-Z0-9]{1,16}$/.exec(fields.text())?.[0] ?? "UNKNOWN";
      this.exit = { kind: "signaled", signal: `SIG${signal}` };
    }
    if (wantsReply) this.#send(Message.ChannelFailure);
  }

  #send(type: number, ...fields: WireField[]): void {
    if (this.isWritable) this.#transport.send(encodeMessage(type, this.#remoteId!, ...fields));
  }
}

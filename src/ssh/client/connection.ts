import { Message } from "../message.ts";
import { encodeMessage, type Field, type WireReader } from "../wire.ts";
import { Channel } from "./channel.ts";
import type { Receiver, Transport } from "./transport.ts";

const PROHIBITED = 1;

/** A connection that has logged in, and carries channels. */
export class Connection implements Receiver, Disposable {
  /** Whether the host has said that our key may run only one fixed command, whatever it asks for. */
  hasForcedCommand = false;
  readonly #transport: Transport;
  readonly #channels = new Map<number, Channel>();
  #nextId = 0;
  #end?: { readonly reason: unknown };

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** The host and port, for suggestions. */
  get peer(): string {
    return this.#transport.peer;
  }

  /** The host's identification line, such as `SSH-2.0-OpenSSH_9.2`. */
  get identification(): string {
    return this.#transport.identification;
  }

  /** Asks for a channel. The caller must await its `opened`. */
  openChannel(type: string, ...fields: Field[]): Channel {
    const id = this.#nextId++;
    const channel = new Channel(this.#transport, id, type, fields);
    if (this.#end) channel.finish({ kind: "cut", reason: this.#end.reason });
    else this.#channels.set(id, channel);
    return channel;
  }

  message(type: number, fields: WireReader): void {
    if (type >= Message.ChannelOpenConfirmation && type <= Message.ChannelFailure) {
      const id = fields.uint32();
      const channel = this.#channels.get(id);
      channel?.receive(type, fields);
      if (channel?.end) this.#channels.delete(id);
    } else if (type === Message.GlobalRequest) {
      const [name, wantsReply] = [fields.text(), fields.boolean()];
      if (wantsReply) this.#transport.send(encodeMessage(Message.RequestFailure));
      // sshd still has Nagle's algorithm on, so it holds its next packet until this one is acknowledged, and with
      // nothing to send our kernel would delay that by 40 ms.
      else if (name === "hostkeys-00@openssh.com") this.#transport.send(encodeMessage(Message.Ignore, ""));
    } else if (type === Message.ChannelOpen) {
      const [_type, id] = [fields.bytes(), fields.uint32()];
      this.#transport.send(encodeMessage(Message.ChannelOpenFailure, id, PROHIBITED, "", ""));
    } else if (type === Message.Debug) {
      const [_display, text] = [fields.boolean(), fields.text()];
      this.hasForcedCommand ||= /key options:.* command\b|^Forced command/.test(text);
    }
  }

  ended(reason: unknown): void {
    this.#end = { reason };
    for (const channel of this.#channels.values()) channel.finish({ kind: "cut", reason });
    this.#channels.clear();
  }

  [Symbol.dispose](): void {
    this.#transport[Symbol.dispose]();
  }
}

import { Message } from "../message.ts";
import { encodeMessage, WireReader } from "../wire.ts";
import { type ChannelContext, ServerChannel } from "./channel.ts";
import { INPUT_WINDOW_BYTES } from "./session_input.ts";
import { PACKET_BYTES } from "./session_writer.ts";

/** RFC 4254, section 5.1. */
const PROHIBITED = 1;
const RESOURCE_SHORTAGE = 4;

/** Room for sessions. */
export interface SessionRoom {
  readonly perConnection: number;
  /** Takes one of the server's places, if one is free, and gives the function that frees it. */
  reserve(): (() => void) | undefined;
}

/** Serves a client that has logged in, until its connection ends. Nothing but sessions is granted. */
export async function serveChannels(context: ChannelContext, room: SessionRoom): Promise<void> {
  const { transport } = context;
  const channels = new Map<number, ServerChannel>();

  const open = (fields: WireReader): void => {
    const kind = fields.text();
    const remote = { id: fields.uint32(), window: fields.uint32(), packetBytes: fields.uint32() };
    const refuse = (code: number, reason: string): void =>
      transport.send(encodeMessage(Message.ChannelOpenFailure, remote.id, code, reason, ""));
    if (kind !== "session") return refuse(PROHIBITED, "this server forwards nothing");
    if (remote.packetBytes === 0) throw new Error("it opened a channel that can carry nothing");
    const release = channels.size < room.perConnection ? room.reserve() : undefined;
    if (!release) return refuse(RESOURCE_SHORTAGE, "too many sessions");
    let id = 0;
    while (channels.has(id)) id++;
    channels.set(id, new ServerChannel(context, remote, release));
    transport.send(encodeMessage(Message.ChannelOpenConfirmation, remote.id, id, INPUT_WINDOW_BYTES, PACKET_BYTES));
  };

  try {
    for (let payload; (payload = await transport.next());) {
      const type = payload[0];
      const fields = new WireReader(payload, 1);
      if (type === Message.ChannelOpen) open(fields);
      else if (type === Message.GlobalRequest) {
        const [_name, wantsReply] = [fields.text(), fields.boolean()];
        if (wantsReply) transport.send(encodeMessage(Message.RequestFailure));
      } else if (type >= Message.ChannelWindowAdjust && type <= Message.ChannelRequest) {
        const id = fields.uint32();
        // A late window adjustment can follow the client's own close.
        const channel = channels.get(id);
        if (type !== Message.ChannelClose) channel?.receive(type, fields);
        else if (channels.delete(id)) channel?.close();
      }
    }
  } finally {
    for (const channel of channels.values()) channel.close();
  }
}

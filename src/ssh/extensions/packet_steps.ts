import type { Buffer } from "node:buffer";
import { Message } from "../message.ts";
import { NullDecipher, onKexPayload, type PayloadHandler, type Protocol } from "./ssh2_internals.ts";

/** Takes the other side's KEXINIT, and hands it on to ssh2. */
type Begin = (theirInit: Buffer, toSsh2: PayloadHandler) => unknown;

const PAYLOAD_OFFSET = 5;

/** Takes the other side's identification line, and readies for its first key exchange. */
export function takeGreeting(protocol: Protocol, identification: Buffer, begin: Begin): void {
  protocol._remoteIdentRaw = identification;
  const state = { firstPacket: true };
  const toSsh2 = onKexPayload.bind(protocol, state);
  protocol._decipher = new NullDecipher(
    0,
    (payload) => state.firstPacket && payload[0] === Message.KeyExchangeInit ? begin(payload, toSsh2) : toSsh2(payload),
  );
}

/** Keeps from ssh2 every encrypted message that is no part of a key exchange. */
export function divertMessages(protocol: Protocol, events: { message(payload: Buffer): void }, begin: Begin): void {
  const toSsh2 = protocol._onPayload;
  protocol._onPayload = (payload) => {
    if (payload[0] === Message.KeyExchangeInit) return begin(payload, toSsh2);
    if (payload.length > 0) events.message(payload);
  };
}

export function sendPacket({ _cipher: cipher }: Protocol, payload: Buffer): void {
  const packet = cipher.allocPacket(payload.length);
  packet.set(payload, PAYLOAD_OFFSET);
  cipher.encrypt(packet);
}

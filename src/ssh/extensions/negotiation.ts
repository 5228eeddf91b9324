import type { Buffer } from "node:buffer";
import { WireReader } from "../wire.ts";
import type { Offer } from "./ssh2_adapter.ts";

/** A KEXINIT's lists come behind its type and its cookie. */
export const FIRST_LIST = 17;

/** The exchange and the type of host key that a client with this offer will agree on (RFC 4253, 7.1). */
export function choose({ lists }: Offer, theirInit: Buffer): { exchange?: string; hostKey: string } {
  const fields = new WireReader(theirInit, FIRST_LIST);
  const [exchange, hostKey = ""] = [lists.kex, lists.serverHostKey].map((ours) => {
    const theirs = fields.text().split(",");
    return ours.array.find((name) => theirs.includes(name));
  });
  return { exchange, hostKey };
}

/** Whether an exchange with this offer would find a MAC in both directions, where its cipher needs one (RFC 4253, 7.1). */
export function hasMacFor(ciphers: readonly string[], macs: readonly string[], theirInit: Buffer): boolean {
  const fields = new WireReader(theirInit, FIRST_LIST);
  const [_kex, _hostKey, ...lists] = Array.from({ length: 6 }, () => fields.text().split(","));
  return [0, 1].every((direction) =>
    /-gcm@|-poly1305@/.test(ciphers.find((name) => lists[direction].includes(name)) ?? "") ||
    macs.some((name) => lists[direction + 2].includes(name))
  );
}

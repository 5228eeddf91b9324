import { Buffer } from "node:buffer";
import { isCertificateType } from "../certificate.ts";
import { encodeFields, WireReader } from "../wire.ts";
import { acceptHostCertificate } from "./host_certificate.ts";
import { CLASSICAL_HALF, HYBRID, type Kem, makeHybrid } from "./hybrid_exchange.ts";
import type { KeyExchange, Offer, PayloadHandler, Protocol } from "./ssh2_internals.ts";

/** A KEXINIT's lists come behind its type and its cookie. */
const FIRST_LIST = 17;

/** Which of the things that ssh2 lacks an exchange will need. */
export function choose({ lists }: Offer, theirInit: Buffer): { hybrid: boolean; certificate: boolean } {
  const fields = new WireReader(theirInit, FIRST_LIST);
  const [exchange, hostKey = ""] = [lists.kex, lists.serverHostKey].map((ours) => {
    const theirs = fields.text().split(",");
    return ours.array.find((name) => theirs.includes(name));
  });
  return { hybrid: exchange === HYBRID, certificate: isCertificateType(hostKey) };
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

/** Hands ssh2 the host's KEXINIT, and extends the exchange that it makes before it starts. With `kem`, a hybrid. */
export function beginExchange(protocol: Protocol, theirInit: Buffer, toSsh2: PayloadHandler, kem?: Kem): unknown {
  const offer = protocol._offer;
  let exchange = protocol._kex;
  Object.defineProperty(protocol, "_kex", {
    configurable: true,
    get: () => exchange,
    set(made: KeyExchange) {
      exchange = made;
      made._remoteKexinit = theirInit;
      if (kem) makeHybrid(made, kem);
      acceptHostCertificate(made);
    },
  });
  try {
    if (!kem) return toSsh2(theirInit);
    // ssh2 negotiates from these disguises. What is sent, and what is hashed, are still the real lists.
    const kex = { array: disguise(offer.lists.kex.array) };
    protocol._offer = Object.create(offer, { lists: { value: { ...offer.lists, kex } } });
    const theirs = new WireReader(theirInit, FIRST_LIST).bytes();
    return toSsh2(Buffer.concat([
      theirInit.subarray(0, FIRST_LIST),
      encodeFields(disguise(theirs.toString().split(",")).join()),
      theirInit.subarray(FIRST_LIST + 4 + theirs.length),
    ]));
  } finally {
    protocol._offer = offer;
    Object.defineProperty(protocol, "_kex", { value: exchange, writable: true });
  }
}

function disguise(names: readonly string[]): string[] {
  return names.map((name) => name === HYBRID ? CLASSICAL_HALF : name);
}

import { KexInit, type Offer } from "../extensions/ssh2_internals.ts";

// ecdh-sha2-nistp521 and compression throw under Deno. The last two names are flags: RFC 8308, and strict exchange.
const KEY_EXCHANGES = [
  "curve25519-sha256",
  "curve25519-sha256@libssh.org",
  "ecdh-sha2-nistp256",
  "ecdh-sha2-nistp384",
  "diffie-hellman-group16-sha512",
  "diffie-hellman-group14-sha256",
  "diffie-hellman-group-exchange-sha256",
  "ext-info-c",
  "kex-strict-c-v00@openssh.com",
];

/** The algorithms that a host may sign with, by the type of its key. */
const HOST_KEYS: ReadonlyMap<string, readonly string[]> = new Map([
  ["ssh-ed25519", ["ssh-ed25519"]],
  ["ecdsa-sha2-nistp256", ["ecdsa-sha2-nistp256"]],
  ["ecdsa-sha2-nistp384", ["ecdsa-sha2-nistp384"]],
  ["ecdsa-sha2-nistp521", ["ecdsa-sha2-nistp521"]],
  ["ssh-rsa", ["rsa-sha2-512", "rsa-sha2-256"]],
]);

const GCM = ["aes128-gcm@openssh.com", "aes256-gcm@openssh.com"];
const CTR = ["aes128-ctr", "aes192-ctr", "aes256-ctr"];
const CHACHA = "chacha20-poly1305@openssh.com";
const MACS = [
  "hmac-sha2-256-etm@openssh.com",
  "hmac-sha2-512-etm@openssh.com",
  "hmac-sha2-256",
  "hmac-sha2-512",
  "hmac-sha1-etm@openssh.com",
  "hmac-sha1",
];

/**
 * What a connection offers. Under Deno, AES-GCM costs the least for each packet and the most for each byte, and
 * ChaCha20 the reverse. So a connection starts with one, and moves to the other if it turns out to carry much.
 */
export interface OfferPair {
  readonly opening: Offer;
  readonly bulk: Offer;
}

/** Encodes each list of algorithms once for all the connections that use it. */
export class Offers {
  readonly #byOrder = new Map<string, OfferPair>();

  /** Equal preferences give the same object. */
  preferring(keyTypes: readonly string[]): OfferPair {
    const types = [...HOST_KEYS.keys()];
    const order = [...new Set([...types.filter((type) => keyTypes.includes(type)), ...types])];
    let pair = this.#byOrder.get(order.join());
    if (!pair) {
      const hostKeys = order.flatMap((type) => HOST_KEYS.get(type)!);
      pair = { opening: offer(hostKeys, [...GCM, ...CTR, CHACHA]), bulk: offer(hostKeys, [CHACHA, ...CTR, ...GCM]) };
      this.#byOrder.set(order.join(), pair);
    }
    return pair;
  }
}

function offer(serverHostKey: readonly string[], cipher: readonly string[]): Offer {
  const direction = { cipher, mac: MACS, compress: ["none"], lang: [] };
  return new KexInit({ kex: KEY_EXCHANGES, serverHostKey, cs: direction, sc: direction });
}

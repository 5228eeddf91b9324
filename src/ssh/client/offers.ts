import type { Buffer } from "node:buffer";
import type { AstuError } from "../../base/error.ts";
import { isCertificateType, plainType } from "../certificate.ts";
import type { AlgorithmList } from "../config/algorithms.ts";
import type { HostSettings } from "../config/host_settings.ts";
import { hasMacFor } from "../extensions/negotiation.ts";
import { KexInit, type Offer } from "../extensions/ssh2_adapter.ts";
import { connectionFailure } from "./failures.ts";

/** These stand among the key exchanges, but are flags: RFC 8308, and strict exchange. */
const FLAGS = ["ext-info-c", "kex-strict-c-v00@openssh.com"];
const LISTS = ["keyExchanges", "hostKeys", "ciphers", "macs"] as const;
const CHEAPEST_IN_BULK = [/^chacha20/, /-ctr$/, /-gcm@/, /-cbc$/];

/**
 * What a connection offers. Under Deno, AES-GCM costs the least for each packet and the most for each byte, and
 * ChaCha20 the reverse. So a connection starts with one, and moves to the other if it turns out to carry much.
 */
export interface OfferPair {
  readonly opening: Offer;
  /** Absent where ssh_config has put the ciphers in order. */
  readonly bulk?: { readonly offer: Offer; suits(theirInit: Buffer): boolean };
}

type Algorithms = HostSettings["algorithms"];

/** Encodes each list of algorithms once for all the connections that use it. */
export class Offers {
  readonly #byLists = new Map<string, OfferPair>();
  /** Hosts with the same settings come in runs, and the key into `#byLists` takes long to spell. */
  #latest?: { readonly keyTypes: string; readonly algorithms: Algorithms; readonly pair: OfferPair };

  /** `keyTypes` are those that known_hosts can vouch for. Equal preferences give the same object. */
  preferring(keyTypes: readonly string[], { algorithms }: Pick<HostSettings, "algorithms">): OfferPair {
    const latest = this.#latest;
    if (latest?.keyTypes === keyTypes.join() && LISTS.every((list) => latest.algorithms[list] === algorithms[list])) {
      return latest.pair;
    }
    const { keyExchanges, ciphers, macs } = algorithms;
    const serverHostKey = knownFirst(algorithms.hostKeys, keyTypes);
    const key = [serverHostKey, keyExchanges.names, ciphers.names, ciphers.ordered, macs.names].join(" ");
    let pair = this.#byLists.get(key);
    if (!pair) {
      const offer = (cipher: readonly string[]): Offer => {
        const direction = { cipher, mac: macs.names, compress: ["none"], lang: [] };
        return new KexInit({ kex: [...keyExchanges.names, ...FLAGS], serverHostKey, cs: direction, sc: direction });
      };
      const forBulk = CHEAPEST_IN_BULK.flatMap((kind) => ciphers.names.filter((name) => kind.test(name)));
      const suits = (theirInit: Buffer): boolean => hasMacFor(forBulk, macs.names, theirInit);
      pair = { opening: offer(ciphers.names), bulk: ciphers.ordered ? undefined : { offer: offer(forBulk), suits } };
      this.#byLists.set(key, pair);
    }
    this.#latest = { keyTypes: keyTypes.join(), algorithms, pair };
    return pair;
  }
}

/** The failure of an offer that a host could take nothing from, if that is what ssh2 threw. */
export function noCommonAlgorithm(cause: unknown, peer: string): AstuError | undefined {
  const kind = /Handshake failed: no matching (?:[CS]->[CS] )?(.*)/.exec(String(cause))?.[1];
  if (!kind) return undefined;
  const remedy =
    `Pass --transport openssh, or compare what ssh -vv shows for ${peer} with the algorithms in docs/reference/ssh.md.`;
  return connectionFailure(`the host shares no ${kind} with astu`, remedy, cause);
}

/** A certificate that no known authority can have signed is worth only its plain key, so it comes behind that. */
function knownFirst({ names, ordered }: AlgorithmList, keyTypes: readonly string[]): readonly string[] {
  if (ordered) return names;
  const rank = (algorithm: string): number => {
    const type = algorithm.replace(/^rsa-sha2-\d+/, "ssh-rsa");
    if (keyTypes.includes(type)) return 0;
    if (!isCertificateType(type)) return 2;
    return keyTypes.includes(plainType(type)) ? 1 : 3;
  };
  return names.toSorted((a, b) => rank(a) - rank(b));
}

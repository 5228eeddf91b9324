import { addressValue, canonicalAddress } from "../base/address.ts";

/** Which of a name's addresses to use. Left out, it is IPv4, or IPv6 where there is no other. */
export type AddressFamily = "4" | "6" | "all";

/** What the system said about a name. */
export interface NameAnswer {
  /** Every address, of either family. */
  readonly all: readonly string[];
  /** Those of the family in use. */
  readonly chosen: readonly string[];
  /** Why none was chosen. */
  readonly failure?: string;
  /** Whether the name may have addresses that could not be learned. */
  readonly uncertain?: boolean;
  /** Deno's permissions do not allow looking it up. */
  readonly denied?: boolean;
}

/** Asks for a name's addresses, and rejects with an error that has `getaddrinfo`'s code. */
export type AddressSource = (name: string) => Promise<readonly { address: string }[]>;

/** Looks names up as the system does, each only once, so that the set and its exclusions see the same answer. */
export class NameLookup {
  readonly #pending = new Map<string, Promise<NameAnswer>>();
  readonly #answers = new Map<string, NameAnswer>();
  readonly #family?: AddressFamily;
  readonly #source: AddressSource;

  constructor(family?: AddressFamily, source: AddressSource = systemSource()) {
    this.#family = family;
    this.#source = source;
  }

  /** The answer, if the name has been looked up. */
  known(name: string): NameAnswer | undefined {
    return this.#answers.size === 0 ? undefined : this.#answers.get(name.toLowerCase());
  }

  /** Never rejects: a failure is an answer too. */
  async lookUp(name: string): Promise<NameAnswer> {
    const key = name.toLowerCase();
    const earlier = this.#answers.get(key) ?? this.#pending.get(key);
    if (earlier) return earlier;
    const asking = this.#ask(key, 1);
    this.#pending.set(key, asking);
    const answer = await asking;
    this.#answers.set(key, answer);
    this.#pending.delete(key);
    return answer;
  }

  /** The answer for a host that ssh_config gives an AddressFamily. A family that was asked for by number wins. */
  within(answer: NameAnswer, family?: "4" | "6"): NameAnswer {
    const stands = !family || answer.all.length === 0 || (this.#family ?? "all") !== "all";
    return stands ? answer : this.#choose([...answer.all], family);
  }

  async #ask(name: string, retries: number): Promise<NameAnswer> {
    try {
      const found = await this.#source(name);
      return this.#choose([...new Set(found.map(({ address }) => canonicalAddress(address) ?? address))]);
    } catch (error) {
      const code = error instanceof Error && "code" in error ? String(error.code) : "no reason given";
      if (/^(ENOTFOUND|ENODATA|EAI_NONAME|EAI_NODATA)$/.test(code)) {
        return { all: [], chosen: [], failure: "no such name" };
      }
      // A busy name server drops some of a burst of queries.
      if (code === "EAI_AGAIN" && retries > 0) return this.#ask(name, retries - 1);
      const failure = code === "EAI_AGAIN" ? "temporary failure in name resolution" : `the lookup failed (${code})`;
      return { all: [], chosen: [], failure, uncertain: true, denied: code === "EPERM" };
    }
  }

  #choose(all: string[], wanted = this.#family): NameAnswer {
    // Name servers rotate their answers, and the set's order should not change from one run to the next.
    all.sort((a, b) => Number(addressValue(a) - addressValue(b)));
    const ipv4 = all.filter((address) => !address.includes(":"));
    const ipv6 = all.filter((address) => address.includes(":"));
    const family = wanted ?? (ipv4.length > 0 ? "4" : "6");
    const chosen = { "4": ipv4, "6": ipv6, all: [...ipv4, ...ipv6] }[family];
    return chosen.length > 0 ? { all, chosen } : { all, chosen, failure: `no IPv${family} address` };
  }
}

function systemSource(): AddressSource {
  // Loading it takes about 20 ms, which a set of addresses should not pay.
  let dns: Promise<typeof import("node:dns/promises")> | undefined;
  return async (name) => (await (dns ??= import("node:dns/promises"))).lookup(name, { all: true });
}

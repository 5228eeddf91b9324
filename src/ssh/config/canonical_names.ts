import type { HostRoute, LookUp } from "./host_settings.ts";
import type { Values } from "./values.ts";

/** What CanonicalDomains makes of a name. */
export type Canonical = Pick<HostRoute, "hostName" | "canonicalize" | "unresolved">;

/** Whether CanonicalizeHostname applies to a host. */
export function isCanonicalized({ canonicalize }: Values, hostName: string, isProxied: boolean): boolean {
  return (canonicalize === "always" || (canonicalize === true && !isProxied)) && !/[:%]|^[\d.]+$/.test(hostName);
}

/** Searches CanonicalDomains. Each search is made once, so that the plan and the connection agree. */
export class CanonicalNames {
  readonly #found = new Map<string, Canonical>();

  get isEmpty(): boolean {
    return this.#found.size === 0;
  }

  /** The result, or the way to search if nobody has yet. */
  of(hostName: string, values: Values): Canonical {
    const isAbsolute = hostName.endsWith(".");
    if (!isAbsolute && hostName.split(".").length - 1 > (values.canonicalMaxDots ?? 1)) return { hostName };
    const candidates = isAbsolute ? [hostName] : values.canonicalDomains?.map((each) => `${hostName}.${each}.`) ?? [];
    const { addressFamily = "any", canonicalFallback = true } = values;
    const otherwise: Canonical = canonicalFallback ? { hostName } : { hostName, unresolved: { denied: false } };
    if (candidates.length === 0) return otherwise;
    const key = [hostName, addressFamily, canonicalFallback, ...candidates].join(" ");
    const isUsable = (address: string): boolean => addressFamily !== (address.includes(":") ? "4" : "6");
    const search = async (lookUp: LookUp): Promise<Canonical> => {
      for (const candidate of candidates) {
        const { all, denied } = await lookUp(candidate);
        const name = candidate.slice(0, -1);
        // It may exist, so the next domain's host could be the wrong one.
        if (denied) return { hostName: name, unresolved: { denied } };
        if (all.some(isUsable)) return { hostName: name };
      }
      return otherwise;
    };
    return this.#found.get(key) ?? {
      hostName,
      canonicalize: async (lookUp) => {
        const found = await search(lookUp);
        if (!this.#found.has(key)) this.#found.set(key, found);
      },
    };
  }
}

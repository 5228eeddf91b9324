import { isAddress } from "../base/address.ts";
import { HostIndex, type Place } from "../targets/host_index.ts";
import { kindOf } from "../targets/kind_of.ts";
import { type CidrTarget, isSshHost, type Login, type Resolved } from "../targets/target.ts";
import type { Locator } from "./locator.ts";

/** The hosts that `-x` or an operator's right side names. */
export interface HostSelection {
  has(place: Place): boolean;
  /** Whether it holds any address, so that the addresses of the other side are worth looking up. */
  readonly hasAddresses: boolean;
  /** Its targets whose addresses could not be learned for now. */
  readonly uncertain: readonly Resolved[];
}

/** Selects these hosts under every name and address that they go by. With `keepLogin`, a user or port narrows it. */
export async function selectHosts(
  targets: readonly (Resolved | CidrTarget)[],
  keepLogin: boolean,
  locator: Locator,
): Promise<HostSelection> {
  await locator.learn(targets.filter((target) => target.kind !== "cidr"));
  const index = new HostIndex();
  const uncertain: Resolved[] = [];
  let hasAddresses = false;
  for (const target of targets) {
    const login = keepLogin ? typedLogin(target) : {};
    if (target.kind === "cidr") {
      index.addBlock(target, login);
      hasAddresses = true;
    } else {
      const place = locator.placeOf(target);
      index.add(place, login);
      hasAddresses ||= place.hosts.some(isAddress);
      if (isSshHost(target) && locator.answerFor(target)?.uncertain) uncertain.push(target);
    }
  }
  return { has: (place) => index.has(place), hasAddresses, uncertain };
}

/** Only what a person typed narrows what a target names: not an inventory's user and port, nor a default container. */
function typedLogin(target: Resolved | CidrTarget): Login {
  return target.kind === "cidr" ? target : kindOf(target).typedLogin?.(target) ?? {};
}

import { nearest } from "../base/nearest.ts";
import { isAddress } from "../targets/address.ts";
import { foldTargets } from "../targets/fold.ts";
import { nameOf, targetLabel } from "../targets/format.ts";
import { hostKey } from "../targets/identity.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import { isSshHost, isUnresolved } from "../targets/target.ts";
import { Locator } from "./locator.ts";
import { atOrigin } from "./origin.ts";
import type { Member, ResolveContext } from "./resolver.ts";
import { machineNamesIn } from "./vm.ts";

/**
 * Refuses a name after `-x` or `!` that is no host anywhere: it is most likely a slip, and the host that it was to spare
 * would get the command. A range passes if one of its names does. `seen` is all that the other side expanded to.
 */
export async function refuseUnknownExclusions(
  spared: readonly Member[],
  seen: readonly (readonly Member[])[],
  context: ResolveContext,
): Promise<void> {
  const locator = new Locator(context);
  const isFound = ({ item, parent }: Member): boolean => {
    if (parent?.item.kind === "job") return true;
    if (!isSshHost(item)) return item.kind !== "vm" && !isUnresolved(item);
    return (item.kind === "ssh" && item.name !== undefined) || locator.placeOf(item).hosts.some(isAddress);
  };
  const asWritten = Map.groupBy(spared, (member) => member.parent?.item.kind === "range" ? member.parent : member);
  const doubtful = [...asWritten.values()].filter((members) => !members.some(isFound));
  if (doubtful.length === 0) return;

  const inSet = seen.flat().map(({ item }) => item);
  const elsewhere = [...(await context.inventory.namesIfAny()).keys(), ...context.knownNames.flatMap((list) => list())];
  const known = new Set(elsewhere.map(hostKey));
  for (const target of inSet) {
    const { hosts, answersTo } = locator.placeOf(target);
    for (const key of hosts) known.add(key);
    if (answersTo !== undefined) known.add(answersTo);
  }
  const machines = context.store ? await machineNamesIn(context.store.folder) : [];
  const isKnown = ({ item }: Member): boolean => locator.placeOf(item).hosts.some((key) => known.has(key));
  for (const members of doubtful) {
    if (members.some(isKnown)) continue;
    if (members.some(({ item }) => item.kind !== "pod" && machines.includes(hostKey(nameOf(item))))) continue;
    const [{ item, origin }] = members;
    const guess = nearest(nameOf(item), new Set([...inSet.map(nameOf), ...elsewhere, ...machines]));
    const failure = isSshHost(item) && locator.answerFor(item)?.uncertain
      ? ` (${locator.answerFor(item)?.failure})`
      : "";
    const error = invalidTarget(
      foldTargets(members.map(({ item }) => targetLabel(item))),
      `is to be left out, but matches no target, and is no host that astu can find${failure}`,
      `${guess ? `Did you mean ${printable(guess)}? ` : ""}If there is no such host, take it out of the exclusion.`,
    );
    throw atOrigin(error, origin);
  }
}

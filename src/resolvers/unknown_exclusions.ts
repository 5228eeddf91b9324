import { isAddress } from "../base/address.ts";
import { nearest } from "../base/nearest.ts";
import { machineNamesIn } from "../kinds/vm/machines.ts";
import { foldTargets } from "../targets/fold.ts";
import { hostOf, listedName, nameOf, targetLabel } from "../targets/format.ts";
import { hostKey } from "../targets/identity.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import { isUnresolved, kindOf } from "../targets/kind_of.ts";
import { bySingleItem } from "../targets/range.ts";
import { addressSlips, unpadded } from "../targets/slips.ts";
import { isSshHost, type Resolved } from "../targets/target.ts";
import { inventoryTarget } from "./inventory.ts";
import { Locator } from "./locator.ts";
import { atOrigin } from "./origin.ts";
import type { Member, ResolveContext } from "./resolver.ts";

/** What an exclusion is compared with. */
interface KnownHosts {
  readonly context: ResolveContext;
  readonly locator: Locator;
  readonly inSet: readonly Resolved[];
  /** Every name and address that those in the set go by. */
  readonly keys: ReadonlySet<string>;
  /** The hosts of the inventories, jobs and ssh_config that were read. */
  readonly elsewhere: readonly string[];
}

/**
 * Refuses a host after `-x` or `!` that is most likely a slip, since the one that it was to spare would get the command.
 * `seen` is all that the other side expanded to.
 */
export async function refuseUnknownExclusions(
  spared: readonly Member[],
  seen: readonly (readonly Member[])[],
  context: ResolveContext,
): Promise<void> {
  const locator = new Locator(context);
  const typed = spared.filter(({ parent }) => parent?.item.kind !== "job");
  const doubtful = new Set(typed.filter(({ item }) => !isFound(item, locator)));
  const addresses = typed.filter(({ item }) => isSshHost(item) && !listedName(item) && isAddress(hostOf(item)));
  if (doubtful.size === 0 && addresses.length === 0) return;

  const inSet = seen.flat().map(({ item }) => item);
  const keys = new Set<string>();
  for (const target of inSet) {
    const { hosts, answersTo } = locator.placeOf(target);
    for (const key of hosts) keys.add(key);
    if (answersTo !== undefined) keys.add(answersTo);
  }
  const elsewhere = [...(await context.inventory.namesIfAny()).keys(), ...context.knownNames.flatMap((list) => list())];
  const around = { context, locator, inSet, keys, elsewhere };
  if (doubtful.size > 0) await refuseNames(typed, doubtful, around);
  await refuseAddresses(addresses, around);
}

function isFound(item: Resolved, locator: Locator): boolean {
  if (!isSshHost(item)) return !kindOf(item).survey && !isUnresolved(item);
  return listedName(item) !== undefined || locator.placeOf(item).hosts.some(isAddress);
}

/** Each host that was written singly, each range, and each single item of a bracket. A span may run past the fleet. */
function asWritten(members: readonly Member[]): Member[][] {
  const terms = Map.groupBy(members, (member) => member.parent?.item.kind === "range" ? member.parent : member);
  return [...terms].flatMap(([{ item }, hosts]) =>
    item.kind === "range" && item.hosts.size === hosts.length ? [hosts, ...bySingleItem(item.hosts, hosts)] : [hosts]
  );
}

async function refuseNames(
  typed: readonly Member[],
  doubtful: ReadonlySet<Member>,
  { context, locator, inSet, keys, elsewhere }: KnownHosts,
): Promise<void> {
  const known = new Set(elsewhere.map(hostKey));
  const machines = context.store ? await machineNamesIn(context.store.folder) : [];
  const unknown = new Set(
    [...doubtful].filter(({ item }) =>
      !locator.placeOf(item).hosts.some((key) => keys.has(key) || known.has(key)) &&
      (isUnresolved(item) && !isSshHost(item) || !machines.includes(hostKey(nameOf(item))))
    ),
  );
  if (unknown.size === 0) return;

  const names = inSet.map(nameOf);
  const byNumber = new Map(names.map((name) => [unpadded(hostKey(name)), name]));
  for (const member of unknown) {
    const name = hostKey(nameOf(member.item));
    const twin = byNumber.get(unpadded(name));
    if (twin && hostKey(twin) !== name) throw refusal([member], twin, locator);
  }
  const members = asWritten(typed).find((group) => group.every((member) => unknown.has(member)));
  if (!members) return;
  throw refusal(members, nearest(nameOf(members[0].item), new Set([...names, ...elsewhere, ...machines])), locator);
}

async function refuseAddresses(
  addresses: Member[],
  { context, locator, keys, elsewhere }: KnownHosts,
): Promise<void> {
  const idle = asWritten(addresses).filter((group) => !group.some(({ item }) => keys.has(hostOf(item))));
  if (idle.length === 0) return;
  const slipFor = addressSlips(new Set([...keys].filter(isAddress)));
  const suspects = idle.filter((group) => group.some(({ item }) => slipFor(hostOf(item))));
  if (suspects.length === 0) return;

  const listed = [...(await context.inventory.namesIfAny()).values()].map((host) => hostOf(inventoryTarget(host)));
  const known = new Set([...elsewhere, ...listed].flatMap((host) => [host, context.route(host, {}).hostName]));
  for (const group of suspects) {
    if (group.some(({ item }) => known.has(hostOf(item)))) continue;
    const member = group.find(({ item }) => slipFor(hostOf(item)))!;
    const address = hostOf(member.item);
    const port = (isSshHost(member.item) ? member.item.port : undefined) ?? context.login.port;
    if (await context.hasRecordedKey?.(address, { port })) continue;
    const block = `${address}/${address.includes(":") ? 128 : 32}`;
    throw refusal([member], slipFor(address), locator, `If it is as you meant it, write it as a block: ${block}`);
  }
}

function refusal(
  members: readonly Member[],
  guess: string | undefined,
  locator: Locator,
  otherwise = "If there is no such host, take it out of the exclusion.",
): unknown {
  const [{ item, origin }] = members;
  const answer = isSshHost(item) ? locator.answerFor(item) : undefined;
  const failure = answer?.uncertain ? ` (${answer.failure})` : "";
  const error = invalidTarget(
    foldTargets(members.map(({ item }) => targetLabel(item))),
    `is to be left out, but matches no target, and is no host that astu can find${failure}`,
    `${guess ? `Did you mean ${printable(guess)}? ` : ""}${otherwise}`,
  );
  return atOrigin(error, origin);
}

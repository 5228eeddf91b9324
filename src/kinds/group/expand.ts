import { AstuError } from "../../base/error.ts";
import { choices } from "../../inventory/pick.ts";
import type { Entry, ResolveContext } from "../../resolvers/resolver.ts";
import { invalidTarget, printable } from "../../targets/invalid_target.ts";
import type { Found } from "../kind.ts";
import { matchingAmong } from "../wildcard.ts";
import { ansibleGroups, configuredAnsibleGroups } from "./ansible_source.ts";
import { readClusterShellConfig } from "./clustershell_config.ts";
import { ClusterShellSource } from "./clustershell_source.ts";
import { refuseDisagreement } from "./disagreement.ts";
import { group, type GroupTarget, OWN_SOURCE } from "./kind.ts";
import type { GroupDefinition, GroupSource } from "./source.ts";

const DEEPEST = 32;

interface ClusterShell {
  readonly sources: ReadonlyMap<string, GroupSource>;
  readonly usual?: GroupSource;
}

const clusterShells = new WeakMap<ResolveContext, Promise<ClusterShell>>();

/** A group becomes its hosts, from the source that it names or the ones that define it. */
export async function expandGroup(target: GroupTarget, context: ResolveContext, entry: Entry): Promise<Found[]> {
  const { source, name, matching } = target;
  refuseLoop(target, entry);
  if (matching) return [matchingAmong({ kind: "group", source, name }, { kind: "wildcard", pattern: matching })];
  if (source === OWN_SOURCE) return await context.inventory.group(name === "*" ? "all" : name, entry);
  if (source === undefined && name !== "@") return await findGroup(name, context, entry);

  // In astu's inventory, a colon may be part of a group's name.
  const whole = `${source}:${name}`;
  const listed = [...(await context.inventory.namesIfAny()).values()].some(({ groups }) => groups.includes(whole));
  if (listed && entry.parent?.item.kind !== "group") return await context.inventory.group(whole, entry);
  const { sources, usual } = await clusterShell(context);
  const keeper = source === undefined ? usual : sources.get(source);
  if (!keeper) {
    const advice = choices(source ?? "", new Set([OWN_SOURCE, ...sources.keys()]), "sources");
    throw invalidTarget(group.format(target), "names an unknown source of groups", advice);
  }
  const found = await keeper.define(name, entry);
  if (!found) throw await unknownGroup(target, [keeper]);
  if (found.entries.length === 0) context.warn(`${found.spelling} has no hosts`);
  return found.entries;
}

async function findGroup(written: string, context: ResolveContext, entry: Entry): Promise<Entry[]> {
  const { inventory, warn } = context;
  const name = written === "*" ? "all" : written;
  const { exists, isSole, ansiblePath } = inventory.whereabouts();
  if (ansiblePath !== undefined) {
    const named = await ansibleGroups(ansiblePath, context, true);
    const found = await named.define(name, entry);
    if (!found) throw await unknownGroup({ kind: "group", name }, [named]);
    return found.entries;
  }
  // A group that the staging inventory lacks must not become production's. And every source has an `all`.
  if (isSole || (exists && name === "all")) return await inventory.group(name, entry);

  const definitions: GroupDefinition[] = [];
  const isOwn = exists && (await inventory.read()).hosts.some(({ groups }) => groups.includes(name));
  if (isOwn) {
    const spelling = group.format({ kind: "group", source: OWN_SOURCE, name });
    definitions.push({ spelling, entries: await inventory.group(name, entry) });
  }
  const asked: GroupSource[] = [];
  const others = [
    [() => configuredAnsibleGroups(context), name],
    [async () => (await clusterShell(context)).usual, written],
  ] as const;
  for (const [open, spelled] of others) {
    try {
      const source = await open();
      const found = await source?.define(spelled, entry);
      if (source) asked.push(source);
      if (found && !(found.isSample && (name === "all" || definitions.length > 0))) definitions.push(found);
    } catch (error) {
      if (!isOwn || !(error instanceof AstuError)) throw error;
      warn(`${error.message}, so @${printable(name)} was taken from astu's inventory alone`);
    }
  }
  if (definitions.length > 1) await refuseDisagreement(name, definitions, context);
  if (definitions.length > 0) return definitions[0].entries;

  const inUse: GroupSource[] = [];
  for (const source of asked) {
    if (!(await source.define("all", entry).catch(() => undefined))?.isSample) inUse.push(source);
  }
  if (inUse.length === 0) return await inventory.group(name, entry);
  const own = exists ? await inventory.read() : undefined;
  const groupNames = () => Promise.resolve(own!.hosts.flatMap(({ groups }) => groups));
  throw await unknownGroup({ kind: "group", name }, [...own ? [{ title: own.path, groupNames }] : [], ...inUse]);
}

function clusterShell(context: ResolveContext): Promise<ClusterShell> {
  return clusterShells.getOrInsertComputed(context, async () => {
    const config = await readClusterShellConfig(context.env ?? {});
    const sources = new Map(
      Array.from(config.sources, ([name, source]) => [name, new ClusterShellSource(name, source, context)]),
    );
    return { sources, usual: sources.get(config.defaultSource ?? "") };
  });
}

async function unknownGroup(target: GroupTarget, sources: readonly Omit<GroupSource, "define">[]): Promise<AstuError> {
  const known = new Set((await Promise.all(sources.map((source) => source.groupNames()))).flat());
  const where = printable(sources.map(({ title }) => title).join(" and "));
  return invalidTarget(group.format(target), `is an unknown group in ${where}`, choices(target.name, known, "groups"));
}

function refuseLoop(target: GroupTarget, { parent }: Entry): void {
  let depth = 0;
  for (let above = parent; above; above = above.parent) {
    const { item } = above;
    if (item.kind !== "group") continue;
    const isSame = item.name === target.name && item.source === target.source && item.matching === target.matching;
    if (isSame || ++depth > DEEPEST) {
      throw invalidTarget(
        group.format(target),
        `holds itself, or groups over ${DEEPEST} deep`,
        "Check its definition.",
      );
    }
  }
}

import { AstuError } from "../base/error.ts";
import type { HostFilter } from "../inventory/pick.ts";
import type { Clusters } from "../k8s/clusters.ts";
import { STDIN } from "../kinds/file/kind.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { Job } from "../store/records.ts";
import type { Store } from "../store/store.ts";
import { foldTargets } from "../targets/fold.ts";
import { hostOf, targetLabel } from "../targets/format.ts";
import type { TargetGraph } from "../targets/graph.ts";
import { hostKey, type Router } from "../targets/identity.ts";
import { invalidTarget, printable } from "../targets/invalid_target.ts";
import { kindOf } from "../targets/kind_of.ts";
import { loginOf, parsePort, parseUser } from "../targets/login.ts";
import { tooManyTargets } from "../targets/size.ts";
import { isSshHost, type Login, type Resolved } from "../targets/target.ts";
import { ResolverChain } from "./chain.ts";
import { InventoryLookup, type InventorySource, inventoryTarget } from "./inventory.ts";
import { merge } from "./merge.ts";
import { type AddressFamily, NameLookup } from "./name_lookup.ts";
import { narrow } from "./narrow.ts";
import { readWord } from "./read_word.ts";
import { recordGraph } from "./record_graph.ts";
import type { Entry, Member, ResolveContext } from "./resolver.ts";
import { withoutPdshForms } from "./sources/pdsh_forms.ts";
import { refuseUnknownExclusions } from "./unknown_exclusions.ts";
import { unresolvedWarnings } from "./unresolved_warnings.ts";
import { filterByVariables, type SetVariables, variablesOfSet, type VariableTest } from "./variables.ts";

/** One `-T` or `-f`. The path `-` or `/dev/stdin` is stdin. */
export type TargetSource = { kind: "word"; text: string } | { kind: "file"; path: string };

export interface ResolveRequest {
  /** In command-line order. None at all means `local:`. */
  sources: readonly TargetSource[];
  excludes: readonly string[];
  /** Put on the targets that name no user or port. */
  login: Login;
  family?: AddressFamily;
  maxTargets: number;
  route: Router;
  /** Called at most once. It may stop as soon as it has more than `limit` bytes. */
  readStdin(limit: number): Promise<Uint8Array>;
  /** Where `job:` and `vm:` targets are found. */
  store?: Store;
  /** Where `k8s:` targets are found. */
  clusters?: Clusters;
  plugins?: Plugins;
  /** Where `@group`, `inventory:` and the filter find hosts. */
  inventory?: InventorySource;
  /** Keeps only the targets that are inventory hosts with these tags and groups. */
  filter?: HostFilter;
  /** Keeps only the targets whose variables pass all of these. */
  where?: readonly VariableTest[];
  variablesOfJob?: ResolveContext["variablesOfJob"];
  /** Gives `~`, and Ansible's settings. */
  env?: Readonly<Record<string, string>>;
  /** The hosts that ssh_config names. */
  sshHosts?: () => readonly string[];
  hasRecordedKey?: ResolveContext["hasRecordedKey"];
  wordsAreFromFile?: boolean;
  /** Nothing will be run on the set, so a very large one need not wait for lookups that only find repeats. */
  listOnly?: boolean;
  /** Filled if given. */
  graph?: TargetGraph;
}

export interface TargetSet {
  /** Never empty, and in the order first seen. */
  targets: Resolved[];
  warnings: string[];
  /** The labels of two spellings of one target, where they differ. */
  merged: { kept: string; dropped: string }[];
  /** The names that put more than one address in the set. */
  multiAddress: { name: string; addresses: string[] }[];
  /** How many targets `-x` removed. */
  excluded: number;
  /** The earlier jobs that targets were taken from. */
  jobs: Job[];
  variables: SetVariables;
}

/** Turns what a person typed into the set of targets to act on. It touches none of them. */
export async function resolveTargets(given: ResolveRequest, signal: AbortSignal): Promise<TargetSet> {
  const request = withoutPdshForms(given);
  const warnings = new Set<string>();
  const jobs = new Map<string, Job>();
  const context = contextOf(request, signal, warnings, jobs);
  // `-l` and `-p` must not narrow an exclusion to one user or port.
  const excludeContext = { ...context, login: {} };
  const entries = await readSources(request.sources, context);
  const exclusions: Entry[][] = [];
  for (const text of request.excludes) exclusions.push(await readWord(text, "-x", excludeContext));

  const chain = new ResolverChain(context);
  const named = await chain.expand(entries, exclusions.length === 0 && !request.filter);
  if (named.length === 0) throw emptySet([...warnings].at(0) ?? whyNone([...jobs.keys()]));
  const found = request.filter ? await narrow(named, request.filter, chain, context) : named;
  if (found.length === 0) throw emptySet("none of those named is an inventory host that --tag and --group pick");

  const removed = new Set<Member>();
  const excludeChain = new ResolverChain(excludeContext);
  for (const [index, exclusion] of exclusions.entries()) {
    const selection = await excludeChain.select(exclusion, true, false, found);
    const { inside } = await chain.split(found, selection);
    if (inside.length === 0) warnings.add(`-x ${printable(request.excludes[index])} removed nothing`);
    else if (exclusion.length > 1) {
      for (const term of await selection.idleTerms(inside)) warnings.add(`-x ${term} removed nothing`);
    }
    for (const member of inside) removed.add(member);
  }
  await refuseUnknownExclusions([...chain.spared, ...excludeChain.spared], chain.seen, context);
  const spared = removed.size === 0 ? found : found.filter((member) => !removed.has(member));
  if (spared.length === 0) throw emptySet("-x removed them all");
  const remaining = filterByVariables(spared, request.where ?? [], context.warn);

  const { members: distinct, repeats } = await merge(remaining, context, request.listOnly);
  if (distinct.length > request.maxTargets) throw tooManyTargets(request.maxTargets);
  const members = await surveyed(distinct, context);
  refusePluginHosts(members, context);
  await warnOfBareNames(members, context);
  if (request.graph) recordGraph(request.graph, remaining, repeats);
  const targets = members.map(({ item }) => item);
  return {
    targets,
    variables: variablesOfSet(targets, distinct, repeats),
    warnings: [...unresolvedWarnings(members), ...warnings],
    merged: mergedLabels(repeats),
    multiAddress: multiAddressNames(remaining),
    excluded: (await merge([...removed], context, true)).members.length,
    jobs: [...jobs.values()],
  };
}

function contextOf(
  request: ResolveRequest,
  signal: AbortSignal,
  warnings: Set<string>,
  jobs: Map<string, Job>,
): ResolveContext {
  const { user, port } = request.login;
  const login = loginOf(
    user === undefined ? user : parseUser(user),
    port === undefined ? port : parsePort(String(port)),
  );
  let stdin: Promise<Uint8Array> | undefined;
  return {
    route: request.route,
    names: new NameLookup(request.family),
    login,
    maxTargets: request.maxTargets,
    signal,
    readStdin: (limit) => stdin ??= request.readStdin(limit),
    warn: (message) => warnings.add(message),
    store: request.store,
    clusters: request.clusters,
    plugins: request.plugins,
    inventory: new InventoryLookup(request.inventory, (message) => warnings.add(message), login),
    env: request.env,
    sshHosts: request.sshHosts,
    knownNames: request.sshHosts ? [request.sshHosts] : [],
    hasRecordedKey: request.hasRecordedKey,
    variablesOfJob: request.variablesOfJob,
    wordsAreFromFile: request.wordsAreFromFile,
    drewOn: (job) => jobs.set(job.id, job),
  };
}

async function readSources(sources: readonly TargetSource[], context: ResolveContext): Promise<Entry[]> {
  if (sources.length === 0) return [{ item: { kind: "local" }, origin: { source: "-T", files: [] } }];
  const entries: Entry[][] = [];
  for (const source of sources) {
    if (source.kind === "word") entries.push(await readWord(source.text, "-T", context));
    else if (source.path === "") throw emptySet("-f is empty");
    else {
      const path = source.path === "-" ? STDIN : source.path;
      entries.push([{ item: { kind: "file", path }, origin: { source: "-f", files: [] } }]);
    }
  }
  return entries.flat();
}

/** The members, with what each kind that has a `survey` now says of its own. */
async function surveyed(members: readonly Member[], context: ResolveContext): Promise<readonly Member[]> {
  const now = new Map<Member, Member>();
  for (
    const [kind, some] of Map.groupBy(members.filter(({ item }) => kindOf(item).survey), ({ item }) => kindOf(item))
  ) {
    const found = await kind.survey!(some.map(({ item }) => item), context);
    some.forEach((member, index) => now.set(member, { ...member, ...found[index] }));
  }
  return now.size === 0 ? members : members.map((member) => now.get(member) ?? member);
}

/** `x-box:101` is a host and its port, which whoever has a plug-in for x-box does not mean. */
function refusePluginHosts(members: readonly Member[], { plugins }: ResolveContext): void {
  const host = plugins?.size && members.find(({ item }) => isSshHost(item) && plugins.has(hostOf(item)))?.item;
  if (host) throw invalidTarget(targetLabel(host), "would be a host over SSH", `Write ${hostOf(host)}://NAME.`);
}

/** `-T oak` asks DNS, which surprises whoever meant the inventory's oak. */
async function warnOfBareNames(members: readonly Member[], { inventory, warn }: ResolveContext): Promise<void> {
  if (!members.some(({ item }) => item.kind === "dns")) return;
  const hosts = await inventory.namesIfAny();
  const meant = members.flatMap(({ item }) => item.kind === "dns" && hosts.get(hostKey(item.name)) || []);
  if (meant.length === 0) return;
  const labels = foldTargets(meant.map((host) => targetLabel(inventoryTarget(host))));
  warn(`a bare name is looked up in DNS; for the inventory's, write -T '${labels}'`);
}

function whyNone(jobIds: readonly string[]): string {
  return jobIds.length > 0 ? `nothing is left of those of job ${jobIds.join(", ")}` : "the expression leaves none";
}

function emptySet(reason: string): AstuError {
  return new AstuError("TARGET_INVALID", `there are no targets: ${reason}`, {
    suggestion: "Check -T, -f and -x. An empty set never means this machine.",
  });
}

function mergedLabels(repeats: ReadonlyMap<Member, Member>): TargetSet["merged"] {
  const pairs = new Map<string, TargetSet["merged"][number]>();
  for (const [repeat, member] of repeats) {
    const [kept, dropped] = [targetLabel(member.item), targetLabel(repeat.item)];
    if (kept !== dropped) pairs.set(`${kept} ${dropped}`, { kept, dropped });
  }
  return [...pairs.values()];
}

function multiAddressNames(members: readonly Member[]): TargetSet["multiAddress"] {
  const names = new Map<string, TargetSet["multiAddress"][number]>();
  for (const { item } of members) {
    if (item.kind !== "ip" || item.name === undefined) continue;
    const known = names.get(hostKey(item.name));
    if (!known) names.set(hostKey(item.name), { name: item.name, addresses: [item.address] });
    else if (!known.addresses.includes(item.address)) known.addresses.push(item.address);
  }
  return [...names.values()].filter(({ addresses }) => addresses.length > 1);
}

import { isAddress } from "../base/address.ts";
import { combine, type Expression, type Operation, type Operator } from "../targets/expression.ts";
import { foldTargets } from "../targets/fold.ts";
import { shortForm, targetLabel } from "../targets/format.ts";
import type { Place } from "../targets/host_index.ts";
import { hostKey } from "../targets/identity.ts";
import { printable } from "../targets/invalid_target.ts";
import { kindOf, MEMBER_KINDS } from "../targets/kind_of.ts";
import { sizeOf, tooManyTargets } from "../targets/size.ts";
import type { CidrTarget, Resolved } from "../targets/target.ts";
import type { Term } from "../targets/term.ts";
import { checkBudget } from "./budget.ts";
import { expandEntry } from "./expand_entry.ts";
import { forEachBounded } from "./for_each_bounded.ts";
import { inventoryTarget } from "./inventory.ts";
import { Locator } from "./locator.ts";
import type { Entry, Member, ResolveContext } from "./resolver.ts";
import { canonicalize, respell } from "./routes.ts";
import { type HostSelection, selectHosts } from "./selection.ts";
import { fillWildcards } from "./sources/fill_wildcards.ts";

type Kinds = ReadonlySet<Expression["kind"]>;
const ACTIONABLE: Kinds = new Set(MEMBER_KINDS.filter((kind) => !kindOf({ kind }).expand));
/** Testing for a block or a name needs no list of its addresses, so `-x 10.0.0.0/8` costs nothing. */
const TESTABLE: Kinds = new Set([...MEMBER_KINDS, "cidr", "operation", "wildcard"]);

interface TermSelection extends HostSelection {
  /** The label of each term that selects none of these members. */
  idleTerms(members: readonly Member[]): Promise<string[]>;
}

/** Expands entries again and again, in order, until only members of the set remain. */
export class ResolverChain {
  /** What each call of `expand` gave, operands included. */
  readonly seen: (readonly Member[])[] = [];
  /** The hosts that were selected to be spared. */
  readonly spared: Member[] = [];
  readonly #context: ResolveContext;
  readonly #locator: Locator;

  constructor(context: ResolveContext) {
    this.#context = context;
    this.#locator = new Locator(context);
  }

  /** With `whole`, nothing will be taken away later, so a range or block past the limit is refused as it stands. */
  async expand(entries: readonly Entry[], whole = false): Promise<readonly Member[]> {
    const members = await this.#expandTo(ACTIONABLE, entries, whole) as readonly Member[];
    this.seen.push(members);
    return members;
  }

  /**
   * The hosts that the entries name, as a test. With `toKeep`, what passes it is acted on rather than spared.
   * A wildcard picks from `among`.
   */
  async select(
    entries: readonly Entry[],
    keepLogin: boolean,
    toKeep = false,
    among: readonly Member[] = [],
  ): Promise<TermSelection> {
    const targets: (Resolved | CidrTarget)[] = [];
    const parts: HostSelection[] = [];
    const tests: ((place: Place) => boolean)[] = [];
    const expanded = await fillWildcards(await this.#expandTo(TESTABLE, entries, false), among, toKeep, this.#context);
    for (const entry of expanded) {
      if (entry.item.kind !== "operation") {
        targets.push(entry.item as Resolved | CidrTarget);
        if (!toKeep && entry.item.kind !== "cidr" && entry.parent?.item.kind !== "wildcard") {
          this.spared.push(entry as Member);
        }
        continue;
      }
      const steps: [Operator, HostSelection["has"]][] = [];
      for (const { operator, terms } of entry.item.steps) {
        const part = await this.select(childrenOf(entry, terms), keepLogin && operator === ",", toKeep, among);
        parts.push(part);
        steps.push([operator, part.has]);
      }
      tests.push(combine(steps));
    }
    const plain = await selectHosts(await this.#withInventory(targets, keepLogin, toKeep), keepLogin, this.#locator);
    parts.push(plain);
    return {
      has: (place) => plain.has(place) || tests.some((has) => has(place)),
      hasAddresses: parts.some((part) => part.hasAddresses),
      uncertain: parts.flatMap((part) => part.uncertain),
      idleTerms: (members) => this.#idleTerms(entries, expanded, keepLogin, members),
    };
  }

  async #idleTerms(
    terms: readonly Entry[],
    expanded: readonly Entry[],
    keepLogin: boolean,
    members: readonly Member[],
  ): Promise<string[]> {
    if (terms.length === 1 && members.length > 0) return [];
    const isTerm = new Set(terms);
    const termOf = (entry: Entry): Entry => isTerm.has(entry) || !entry.parent ? entry : termOf(entry.parent);
    const byTerm = Map.groupBy(expanded, termOf);
    const places = members.map(({ item }) => this.#locator.placeOf(item));
    const idle: string[] = [];
    for (const term of terms) {
      const items = byTerm.get(term)?.map(({ item }) => item) ?? [];
      // A file with operators in it has no list of hosts to try.
      if (members.length > 0 && items.some(({ kind }) => kind === "operation")) continue;
      const targets = items.filter(({ kind }) => kind !== "operation") as (Resolved | CidrTarget)[];
      const { has } = await selectHosts(await this.#withInventory(targets, keepLogin, false), keepLogin, this.#locator);
      if (places.some(has)) continue;
      const { item } = term;
      const named = item.kind === "range" || item.kind === "operation" ? targets : [item];
      idle.push(printable(foldTargets(named.map(shortForm))));
    }
    return idle;
  }

  /** Parts the members into those that are in a selection and the rest. */
  async split(members: readonly Member[], selection: HostSelection): Promise<{ inside: Member[]; outside: Member[] }> {
    if (selection.hasAddresses) await this.#locator.learn(members.map(({ item }) => item));
    const inside: Member[] = [];
    const outside: Member[] = [];
    let addressRemains = false;
    for (const member of members) {
      const place = this.#locator.placeOf(member.item);
      const selected = selection.has(place);
      (selected ? inside : outside).push(member);
      addressRemains ||= !selected && place.hosts.some(isAddress);
    }
    if (addressRemains && selection.uncertain.length > 0) {
      const names = foldTargets(selection.uncertain.map(targetLabel));
      this.#context.warn(`could not look up ${names}, so it was compared by name only: its address may be in the set`);
    }
    return { inside, outside };
  }

  /**
   * A bare name may be an inventory host's, and in DNS another machine's. To spare hosts it means both, and to keep
   * them the inventory's alone, so that a doubt never widens the set.
   */
  async #withInventory(
    targets: readonly (Resolved | CidrTarget)[],
    keepLogin: boolean,
    toKeep: boolean,
  ): Promise<readonly (Resolved | CidrTarget)[]> {
    if (!targets.some(({ kind }) => kind === "dns")) return targets;
    const names = await this.#context.inventory.namesIfAny();
    if (names.size === 0) return targets;
    return targets.flatMap<Resolved | CidrTarget>((target) => {
      if (target.kind !== "dns") return [target];
      const host = names.get(hostKey(target.name));
      if (!host) return [target];
      const way = this.#context.route(host.address, host);
      const { user = way.user, port = way.port } = keepLogin ? target : way;
      if (user !== way.user || port !== way.port) return [target];
      return toKeep ? [inventoryTarget(host)] : [inventoryTarget(host), target];
    });
  }

  /** Each round counts what it would make before it makes any. */
  async #expandTo(final: Kinds, entries: readonly Entry[], whole: boolean): Promise<readonly Entry[]> {
    const { maxTargets, signal } = this.#context;
    const blocks = final.has("cidr") ? "whole" : "expanded";
    for (;;) {
      const open: Entry[] = [];
      let count = 0;
      for (const entry of entries) {
        const size = sizeOf(entry.item, blocks);
        if (whole && size > maxTargets && entry.item.kind !== "operation") throw tooManyTargets(maxTargets);
        count += size;
        if (entry.failure === undefined && !final.has(entry.item.kind)) open.push(entry);
      }
      checkBudget(count, maxTargets);
      if (open.length === 0) {
        const done = entries.map((entry) => respell(entry, this.#context.route));
        await canonicalize(done.map(({ item }) => item), this.#context);
        return done;
      }

      const results = new Array<Entry[]>(open.length);
      let made = 0;
      const keep = (index: number, result: Entry[]): undefined => {
        results[index] = result;
        checkBudget(made += result.length, maxTargets);
      };
      await forEachBounded(open, signal, (entry, index) => {
        const result = this.#expandOnce(entry);
        return result instanceof Promise ? result.then((late) => keep(index, late)) : keep(index, result);
      });
      entries = splice(entries, open, results);
    }
  }

  #expandOnce(entry: Entry): Entry[] | Promise<Entry[]> {
    const { item } = entry;
    return item.kind === "operation" ? this.#operate(entry, item) : expandEntry(entry as Entry<Term>, this.#context);
  }

  /** Operators compare hosts as `-x` does, so `10.0.0.0/24!gateway` spares the gateway. */
  async #operate(entry: Entry, { steps }: Operation): Promise<Member[]> {
    const selectionOf = (members: readonly Member[]) => selectHosts(members.map((m) => m.item), false, this.#locator);
    let left: Member[] = [];
    for (const { operator, terms } of steps) {
      const entries = childrenOf(entry, terms);
      if (operator === ",") left = left.concat(await this.expand(entries));
      else if (operator === "^") {
        const right = await this.expand(entries);
        const onlyLeft = (await this.split(left, await selectionOf(right))).outside;
        left = onlyLeft.concat((await this.split(right, await selectionOf(left))).outside);
      } else {
        const selection = await this.select(entries, false, operator === "&", left);
        const { inside, outside } = await this.split(left, selection);
        if (operator === "!") {
          for (const term of await selection.idleTerms(inside)) this.#context.warn(`!${term} removed nothing`);
        }
        left = operator === "&" ? inside : outside;
      }
    }
    return left;
  }
}

function childrenOf(parent: Entry, items: readonly Expression[]): Entry[] {
  return items.map((item) => ({ item, origin: parent.origin, parent }));
}

/** Puts each result in the place of the open entry that gave it. */
function splice(entries: readonly Entry[], open: readonly Entry[], results: readonly Entry[][]): readonly Entry[] {
  if (entries.length === 1) return results[0];
  const next: Entry[] = [];
  let index = 0;
  for (const entry of entries) {
    if (entry !== open[index]) next.push(entry);
    else for (const child of results[index++]) next.push(child);
  }
  return next;
}

import { absolutePath } from "../base/absolute_path.ts";
import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import { STDIN } from "../kinds/file/kind.ts";
import { OWN_SOURCE } from "../kinds/group/kind.ts";
import { targetLabel, targetUri } from "../targets/format.ts";
import { kindOf } from "../targets/kind_of.ts";
import type { Resolved, Target } from "../targets/target.ts";
import type { Entry, HostVariables, Member } from "./resolver.ts";

/** One `--where`. */
export interface VariableTest {
  readonly name: string;
  readonly values: readonly string[];
  readonly negated: boolean;
}

/** The variables of a set's targets. Nothing is read until it is asked for. */
export interface SetVariables {
  of(target: Resolved): HostVariables;
  /** The targets that gave any, as they can be resolved again from any folder. */
  sources(): string[];
}

function valueAt(entry: Entry | undefined, name: string): string | undefined {
  return entry && (entry.vars?.(name) ?? valueAt(entry.parent, name));
}

/** The members that pass every test. One that lacks the variable passes neither a test nor its negation. */
export function filterByVariables(
  members: readonly Member[],
  tests: readonly VariableTest[],
  warn: (message: string) => void,
): readonly Member[] {
  return tests.reduce((left, { name, values, negated }) => {
    const found = left.map((member) => valueAt(member, name));
    const seen = [...new Set(found)].filter((value) => value !== undefined);
    const kept = left.filter((_, at) => found[at] !== undefined && values.includes(found[at]) !== negated);
    if (kept.length === 0) {
      const why = seen.length === 0 ? `none has a variable ${name}` : `none passes --where ${name}`;
      throw new AstuError("TARGET_INVALID", `there are no targets: ${why}`, {
        suggestion: seen.length === 0 ? WHERE_FROM : `It has ${plural(seen.length, "value")}. Letter case counts.`,
      });
    }
    const lacking = found.filter((value) => value === undefined).length;
    if (negated && lacking > 0) warn(`--where leaves out ${plural(lacking, "target")} with no variable ${name}`);
    return kept;
  }, members);
}

export const WHERE_FROM =
  "Variables come with hosts from an inventory, a CSV file's columns, genders or a plug-in, and not with a bare name.";

/** `repeats` gives the member that stands for each. `targets` are in the order of `members`. */
export function variablesOfSet(
  targets: readonly Resolved[],
  members: readonly Member[],
  repeats: ReadonlyMap<Member, Member>,
): SetVariables {
  let spellings: Map<Resolved, Member[]> | undefined;
  const index = (): Map<Resolved, Member[]> => {
    const others = Map.groupBy(repeats.keys(), (repeat) => repeats.get(repeat));
    return new Map(members.map((member, at) => [targets[at], [member, ...others.get(member) ?? []]]));
  };
  return {
    of: (target) => (name) => {
      const values = new Set((spellings ??= index()).get(target)?.map((member) => valueAt(member, name)));
      values.delete(undefined);
      if (values.size < 2) return values.values().next().value;
      throw new AstuError("TARGET_INVALID", `${targetLabel(target)} is listed twice, with two values for ${name}`, {
        suggestion: "Give it one value, or name it once.",
      });
    },
    sources: () => sourcesOf([...members, ...repeats.keys()]),
  };
}

function sourcesOf(members: readonly Member[]): string[] {
  const tops = new Set(members.map(sourceOf));
  const uris = [...tops].filter((top) => top !== undefined).map(pinned).filter(canBeReadAgain).map((target) => {
    const whole = (path: string): string => path.startsWith("~/") ? path : absolutePath(path);
    return targetUri(kindOf(target).relocate?.(target, whole) ?? target);
  });
  return [...new Set(uris)];
}

/**
 * The outermost entry that leads to a member's variables. What a bare `@web` means depends on the folder and the
 * environment, so the climb ends at the inventory where it was found, unless a table above it adds variables.
 */
function sourceOf(member: Member): Entry | undefined {
  let top: Entry = member;
  let found: Entry | undefined;
  let hasAny = false;
  for (let entry: Entry | undefined = member; entry; entry = entry.parent) {
    if (entry.vars) [hasAny, found] = [true, undefined];
    if (entry.item.kind === "group" && hasAny) found ??= top === member ? entry : top;
    if (entry.item.kind !== "operation" && entry.item.kind !== "range") top = entry;
  }
  return hasAny ? found ?? top : undefined;
}

/** A group whose own members have variables is one of astu's inventory, whose path the job keeps. */
function pinned({ item }: Entry): Target {
  return item.kind === "group" ? { ...item, source: item.source ?? OWN_SOURCE } : item as Target;
}

/** A pipe is spent, a program runs only where it is named, and `last` moves on. An earlier job's own are added. */
function canBeReadAgain(target: Target): boolean {
  const isPipe = "path" in target && (target.path === STDIN || /^\/(dev|proc)\//.test(target.path));
  return !isPipe && !["exec", "job"].includes(target.kind);
}

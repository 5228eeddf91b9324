import * as table from "../kinds/table.ts";
import type { MemberKind, StoredTarget, TargetKind } from "../kinds/kind.ts";
import { CUSTOM_SCHEME } from "../kinds/plugin/kind.ts";
import type { Resolved, Target } from "./target.ts";

const KINDS: Readonly<Record<string, TargetKind<Target>>> = { ...table };
const ALL = Object.values(KINDS);

const isMember = (kind: object): kind is MemberKind<Resolved> => "restore" in kind;

/** The kinds that a resolved set can hold. */
export const MEMBER_KINDS = Object.keys(KINDS).filter((name) => isMember(KINDS[name])) as Resolved["kind"][];

const PARSERS = new Map(
  ALL.filter(({ parse }) => parse).flatMap((kind) => [kind.scheme, ...kind.aliases ?? []].map((name) => [name, kind])),
);
const RESTORERS = new Map((ALL as object[]).filter(isMember).map((kind) => [kind.scheme, kind]));

/** The built-in schemes. */
export const SCHEMES: readonly string[] = [...PARSERS.keys()].filter((name) => name !== table.custom.scheme).sort();

export function kindOf(target: Pick<Resolved, "kind">): MemberKind<Resolved>;
export function kindOf(target: Pick<Target, "kind">): TargetKind<Target>;
export function kindOf({ kind }: Pick<Target, "kind">): TargetKind<Target> | MemberKind<Resolved> {
  return KINDS[kind];
}

/** The kind that reads a word which starts with its scheme and a colon. */
export function kindOfWord(word: string): TargetKind<Target> | undefined {
  return word.includes(":") ? PARSERS.get(schemeOf(word)) : undefined;
}

export function restoreTarget(stored: StoredTarget): Resolved {
  const kind = RESTORERS.get(schemeOf(stored.uri));
  if (!kind) throw new TypeError(`not the URI of a resolved target: ${stored.uri}`);
  return kind.restore(stored);
}

/** Whether it was named, and does not exist. */
export function isUnresolved(target: Resolved): boolean {
  return kindOf(target).missing?.(target) !== undefined;
}

function schemeOf(word: string): string {
  const scheme = word.slice(0, word.indexOf(":")).toLowerCase();
  return CUSTOM_SCHEME.test(scheme) ? table.custom.scheme : scheme;
}

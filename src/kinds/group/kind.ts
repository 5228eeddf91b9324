import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodeName, percentDecode } from "../../targets/percent.ts";
import { oneOrRange, type Term } from "../../targets/term.ts";
import type { TargetKind } from "../kind.ts";

/** The hosts of a group, wherever it is kept. */
export interface GroupTarget {
  readonly kind: "group";
  /** `*` is every host of a ClusterShell source, and `@` the names of its groups. */
  readonly name: string;
  /** `inventory` for astu's own, and else one of ClusterShell's. */
  readonly source?: string;
  /** Only the hosts that this wildcard matches, where a ClusterShell group has one. */
  readonly matching?: string;
}

export const OWN_SOURCE = "inventory";

/** A range expands once for each name, and `import()` is slow to repeat. */
let expanding: Promise<typeof import("./expand.ts")> | undefined;

export const group: TargetKind<GroupTarget> = {
  scheme: "@",
  format({ name, source }) {
    if (name === "@") return `@@${source ?? ""}`;
    return `@${source === undefined ? "" : `${encodeName(source)}:`}${name === "*" ? name : encodeName(name)}`;
  },
  expand: async (...args) => await (await (expanding ??= import("./expand.ts"))).expandGroup(...args),
};

/** Reads what follows `@`. */
export function parseGroup(text: string): Term {
  if (text.startsWith("@")) return { kind: "group", name: "@", ...(text.length > 1 && { source: text.slice(1) }) };
  const [, source, names] = /^(?:([^:]+):)?(.*)$/s.exec(text)!;
  if (names === "") throw invalidTarget(`@${text}`, "names no group", "Write @GROUP, or @all for the whole inventory.");
  const within = source && { source: percentDecode(source) };
  return oneOrRange(names, (name) => ({ kind: "group", name: percentDecode(name), ...within }));
}

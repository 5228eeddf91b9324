import type { Expression } from "../../targets/expression.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { firstTarget } from "../../targets/term.ts";
import { withoutComment } from "./list_line.ts";

const TWO_WORDS = /^\s*["']?([^\s,;!&^"']+)["']?\s+["']?([\w.-]+|[\w.-]+@[\w.-]+)["']?\s*$/;
const TWO_CELLS = /^\s*"?([^\s,;!&^"]+)"?[\s,;]+"?([\w.-]+)"?[\s,;]*$/;

/** Refuses a line that is two hosts to astu, and a host with its user to pssh, or in a table that has no header. */
export function refuseUserColumn(line: string, expressions: readonly Expression[], isSpreadsheet: boolean): void {
  if (expressions.length !== 2 || expressions[1].kind !== "dns") return;
  const [, host, user] = (isSpreadsheet ? TWO_CELLS : TWO_WORDS).exec(withoutComment(line)) ?? [];
  if (!host || !namesSshHosts(expressions[0]) || areSiblings(host, user)) return;
  throw invalidTarget(
    `${host} ${user}`,
    "could be two hosts, or a host and its user",
    `For a user, write ${user}@${host}. For two hosts, give each a line of its own.`,
  );
}

function namesSshHosts(item: Expression): boolean {
  return ["dns", "ip", "ssh", "cidr"].includes(item.kind === "operation" ? item.kind : firstTarget(item).kind);
}

/** Nobody logs in to `web1` as `web2`, nor to `a.example.com` as `b.example.com`. */
function areSiblings(first: string, second: string): boolean {
  const [a, b] = [first, second].map((word) => word.replace(/\[.*?\]|\d+/g, "0").replace(/:0$/, "").toLowerCase());
  const [domainA, domainB] = [a, b].map((name) => /^[^@.]*(\..*[a-z].*)/.exec(name.replace(/^.*@/, ""))?.[1]);
  if (a.includes("@") !== b.includes("@")) return false;
  // pssh gives a host one user, so a line with two is not its own.
  return a.includes("@") || (a === b && a.includes("0")) || (domainA !== undefined && domainA === domainB);
}

import { type Expression, parseExpressions } from "../../targets/expression.ts";
import { invalidTarget, passwordRefusal } from "../../targets/invalid_target.ts";
import { holdsPassword } from "../../targets/parse_term.ts";
import type { Login } from "../../targets/target.ts";
import { isHeading } from "./header.ts";

const QUOTED = /(?<=^|[\s,;])(?:"([^"]*)"|'([^']*)'|“([^”]*)”|‘([^’]*)’)(?=$|[\s,;])/g;

/** Reads one line of a plain list as `-T` would, but for its comment, quotes and semicolons. */
export function parseListLine(line: string, login: Login): Expression[] {
  if (!/[#;"'“‘]/.test(line)) return parseExpressions(line, login);
  const bare = withoutComment(line).replace(QUOTED, (quoted) => {
    const inner = quoted.slice(1, -1);
    return /^file:/i.test(inner) ? inner.replaceAll(" ", "%20") : inner;
  });
  // A semicolon inside brackets stays, to be refused as a fault in the range.
  return parseExpressions(bare.replace(/\[[^\]]*\]|;/g, (match) => match === ";" ? "," : match), login);
}

/** `#` begins a comment at the start or after white space. */
export function withoutComment(text: string): string {
  return text.replace(/(^|\s)#.*/s, "");
}

/** Refuses a heading that is about to be taken for a host: a search domain could well resolve it. */
export function refuseHeadings(text: string, expressions: readonly Expression[], wary: boolean): void {
  for (const item of expressions) {
    if (item.kind !== "dns" || !isHeading(item.name, wary)) continue;
    if (!withoutComment(text).split(/[\s,;"']+/).includes(item.name)) continue;
    if (holdsPassword(text)) throw passwordRefusal("a heading stands among the targets, or one holds a password");
    throw invalidTarget(
      item.name,
      "looks like a heading, not a host",
      "A table needs a host column, and commas or tabs between its columns. Put # before a title. " +
        `If it is a host, write dns://${item.name}.`,
    );
  }
}

import { invalidTarget } from "../../targets/invalid_target.ts";

type Test<T> = (node: T) => boolean;

/** Each level of brackets or `~` is a call. */
const MOST_TOKENS = 1000;

/** Reads a query of `nodeattr`: `~` binds tightest, and `||`, `&&` and `--` apply from left to right. */
export function compileGendersQuery<T>(query: string, has: (attribute: string, value?: string) => Test<T>): Test<T> {
  const tokens = query.split(/(\|\||&&|--|[()~])|\s+/).filter(Boolean);
  const malformed = () =>
    invalidTarget(query, "is not a genders query", "Join NAME or NAME=VALUE with ||, && and --, as in 'gpu&&~rack=7'.");
  let at = 0;

  function operand(): Test<T> {
    const token = tokens[at++] ?? "";
    if (token === "*") return () => true;
    if (token === "~") {
      const inner = operand();
      return (node) => !inner(node);
    }
    if (token === "(") {
      const inner = sequence();
      if (tokens[at++] !== ")") throw malformed();
      return inner;
    }
    const [, attribute, value] = /^([^-|&)=][^=]*)(?:=(.+))?$/s.exec(token) ?? [];
    if (attribute === undefined) throw malformed();
    return has(attribute, value);
  }

  function sequence(): Test<T> {
    let test = operand();
    while (/^(\|\||&&|--)$/.test(tokens[at] ?? "")) {
      const [left, operator, right] = [test, tokens[at++], operand()];
      if (operator === "||") test = (node) => left(node) || right(node);
      else test = (node) => left(node) && right(node) === (operator === "&&");
    }
    return test;
  }

  if (tokens.length > MOST_TOKENS) throw invalidTarget(query, `has over ${MOST_TOKENS} parts`, "Shorten it.");
  const test = sequence();
  if (at < tokens.length) throw malformed();
  return test;
}

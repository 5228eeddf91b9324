import { invalidLine, type LineOrigin } from "./origin.ts";
import type { Line } from "./split_line.ts";

/** One test of a `Match` line. */
export interface Criterion {
  readonly attribute: string;
  readonly negated: boolean;
  readonly argument: string;
  readonly patterns: readonly string[];
}

/** What a `Host` or `Match` line asks of a host. */
export type Condition =
  | { readonly kind: "host"; readonly patterns: readonly string[] }
  | { readonly kind: "match"; readonly criteria: readonly Criterion[]; readonly origin: LineOrigin };

const BARE = ["all", "canonical", "final"];
const CASELESS = ["host", "originalhost"];
const UNDECIDABLE = ["localnetwork", "command", "version"];
const WITH_ARGUMENT = [...CASELESS, "user", "localuser", "tagged", "exec", "sessiontype", ...UNDECIDABLE];

/** Whether deciding it runs a command, which may be there for what it does: fetch a certificate, or knock at a port. */
export function runsCommand(condition: Condition): boolean {
  if (condition.kind === "host") return false;
  const attributes = condition.criteria.map(({ attribute }) => attribute);
  return attributes.includes("exec") && !attributes.some((attribute) => UNDECIDABLE.includes(attribute));
}

/** The lists of patterns that it holds a host's name against. */
export function hostPatternsOf(condition: Condition): (readonly string[])[] {
  if (condition.kind === "host") return [condition.patterns];
  return condition.criteria.filter(({ attribute }) => CASELESS.includes(attribute)).map(({ patterns }) => patterns);
}

/** Reads a `Host` line. */
export function readHostCondition(line: Line): Condition {
  if (line.words.includes("")) throw invalidLine(line, "a Host pattern is empty");
  return { kind: "host", patterns: line.words };
}

/** Reads a `Match` line. */
export function readMatch(line: Line): Condition {
  const criteria: Criterion[] = [];
  const words = [...line.words];
  while (words.length > 0) {
    const [, bang, name, joined] = /^(!?)([^=]*)(?:=(.*))?$/s.exec(words.shift()!)!;
    const attribute = name.toLowerCase();
    let argument = "";
    if (WITH_ARGUMENT.includes(attribute)) {
      if (words[0] === "=") words.shift();
      const given = joined || words.shift();
      if (given === undefined) throw invalidLine(line, `Match ${name} has no value`);
      argument = CASELESS.includes(attribute) ? given.toLowerCase() : given;
    } else if (!BARE.includes(attribute)) {
      const known = [...BARE, ...WITH_ARGUMENT].join(", ");
      throw invalidLine(line, `Match has no attribute "${name}"`, `Use one of: ${known}.`);
    } else if (attribute === "all" && (words.length > 0 || criteria.length > 1)) {
      throw invalidLine(line, "Match all cannot be combined with other attributes");
    }
    criteria.push({ attribute, negated: bang === "!", argument, patterns: argument.split(",") });
  }
  return { kind: "match", criteria, origin: line };
}

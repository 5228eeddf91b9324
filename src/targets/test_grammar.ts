import { AstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";

const FIELDS = ["stdout", "stderr", "exitcode", "error"] as const;
type Field = typeof FIELDS[number];
export type Order = "<" | "<=" | ">" | ">=";

/** What is asked of a field's text, or of one key's in stdout. */
export type ValueCheck =
  | { readonly is: "match"; readonly pattern: RegExp }
  | { readonly is: "equal" | "holding"; readonly text: string }
  | { readonly is: Order; readonly number: number };

type Question =
  | { readonly of: "variant" | "row"; readonly field: Field; readonly numbers: readonly number[] }
  | { readonly of: "value"; readonly field: Field; readonly key?: string; readonly check: ValueCheck }
  | { readonly of: "status"; readonly statuses: readonly string[] }
  | { readonly of: "exitcodes"; readonly codes: readonly number[] }
  | { readonly of: "sent"; readonly sent: boolean }
  | { readonly of: "contains"; readonly text: string };

/** One test on a task's result, such as `stdout>90`. */
export type ResultTest = Question & { readonly written: string; readonly negated: boolean };

export const ANY_STATUS = "pending|running|complete|failed|canceled|lost";
const SUBJECTS = [...FIELDS, "variant", "row", "status", "sent", "contains"];
const OPERATOR = String.raw`!?(?:\*=|=~|==?|~)|[<>]=?`;
/** How every test starts, be its subject known or mistyped. */
export const TEST_START = String.raw`(?:not:)?[a-z][\w.-]*(?:${OPERATOR})`;
const TEST = new RegExp(String.raw`^(not:)?([a-z][\w.-]*) *(${OPERATOR})(.*)$`, "is");
const RANK = new RegExp(String.raw`^(?:(${FIELDS.join("|")})\.)?(variant|row)$`);
const FORMS = "A test is as in variant=1, row=2, 'stdout>90', 'stderr~REGEX', 'stdout*=TEXT' or status!=failed.";

/** One number alone, as `wc -l` or `df --output=pcent` writes it. `1,234` is two things in two countries, and is none. */
export const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?%?$/i;

/** Whether the text has the shape of a test, even a mistyped one, and not that of a target. */
export function isResultTest(text: string): boolean {
  return TEST.test(text.trimStart()) && !/^[\w.-]+=\d+(?:\.\d+){3}$/.test(isKnown(text) ? "" : text);
}

/** `web1=10.0.0.1` is a target, and `stdout=10.0.0.1` is not. */
function isKnown(text: string): boolean {
  const subject = TEST.exec(text.trimStart())![2];
  return SUBJECTS.includes(subject) || subject.startsWith("key.");
}

export function parseResultTest(written: string): ResultTest {
  const refuse = (why: string, suggestion: string): AstuError =>
    new AstuError("USAGE", `the test "${written}" ${why}`, { suggestion });
  const [, not, subject, sign, rest] = TEST.exec(written.trimStart()) ?? [];
  if (!subject) throw refuse("compares nothing", `${FORMS} Quote it, or the shell takes > and < for itself.`);
  const operator = sign.replace(/^!/, "").replace(/^=(?=[=~])/, "");
  // In `stdout ~ x` the spaces belong to the sign.
  const value = written.includes(` ${sign} `) && !written.includes(subject + sign) ? rest.trimStart() : rest;
  const [, rankField = "stdout", rank] = RANK.exec(subject) ?? [];
  const key = /^key\.(.+)/.exec(subject)?.[1];
  if (!rank && !key && !SUBJECTS.includes(subject)) {
    const guess = nearest(subject, SUBJECTS);
    throw refuse(`asks about "${subject}", which no task has`, guess ? `Did you mean ${guess}?` : FORMS);
  }
  if (value.trim() === "") {
    throw refuse("has no value", "If it comes from a shell variable, check that it is set. 'stdout!~.' is no output.");
  }
  const list = (form: string, advice: string): string[] => {
    const values = value.toLowerCase().split(",").map((one) => one.trim());
    if (operator === "=" && values.every((one) => new RegExp(`^(?:${form})$`).test(one))) return values;
    throw refuse(`is no way to ask about ${subject}`, advice);
  };
  const check = (): ValueCheck => {
    if (operator === "=") return { is: "equal", text: value.trim() };
    if (operator === "*=") return { is: "holding", text: value };
    if (operator === "~") return { is: "match", pattern: patternOf(value, refuse) };
    const number = Number(NUMBER.exec(value.trim())?.[1]);
    if (Number.isFinite(number)) return { is: operator as Order, number };
    throw refuse("compares with no number", "Write one number, with no unit, as in 'stdout>90' or 'stdout<=0.5'.");
  };
  const question = (): Question => {
    if (rank) {
      const numbers = list("\\d{1,9}", `Write ${subject}=1, ${subject}=1,2 or ${subject}!=1.`).map(Number);
      return { of: rank as "variant" | "row", field: rankField as Field, numbers };
    }
    if (subject === "status") {
      return {
        of: "status",
        statuses: list(ANY_STATUS, `Write status= and any of ${ANY_STATUS.replaceAll("|", ", ")}.`),
      };
    }
    if (subject === "sent") {
      return { of: "sent", sent: /^[ty1]/.test(list("true|false|yes|no|1|0", "Write sent=true or sent=false.")[0]) };
    }
    if (subject === "contains") {
      if (operator === "=") return { of: "contains", text: value };
      throw refuse("is no way to ask about contains", "Write contains=TEXT, or name a field, as in 'stdout~REGEX'.");
    }
    if (subject === "exitcode" && operator === "=") {
      return { of: "exitcodes", codes: list("-1|\\d{1,10}", "Write numbers, or -1 for none.").map(Number) };
    }
    return { of: "value", field: key ? "stdout" : subject as Field, key, check: check() };
  };
  return { ...question(), written, negated: Boolean(not) !== sign.startsWith("!") };
}

export function negate(test: ResultTest): ResultTest {
  return { ...test, negated: !test.negated };
}

function patternOf(text: string, refuse: (why: string, advice: string) => Error): RegExp {
  const advice = "Write it as in JavaScript or grep -P: \\d for a digit, \\( for a bracket. *= takes plain text.";
  if (/\[:[a-z]+:\]/.test(text)) throw refuse("has a class such as [:digit:], which is not known", advice);
  try {
    return new RegExp(text, "m");
  } catch (error) {
    throw refuse(`has a wrong regular expression (${(error as Error).message.split(": ").at(-1)})`, advice);
  }
}

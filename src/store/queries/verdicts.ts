import { AstuError } from "../../base/error.ts";
import { NUMBER, type ResultTest, type ValueCheck } from "../../targets/test_grammar.ts";
import { compare, taskIdsOf } from "../compare/comparison.ts";
import { answered, distinctValues } from "../compare/distinct_values.ts";
import { keyText, keyValues } from "../compare/key_values.ts";
import { textOf } from "../compare/text.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { isStream } from "../records.ts";
import type { TaskStatus } from "../task_status.ts";
import { freqSections } from "./freq_sections.ts";
import { ENDED_EARLY, RAN, type Selection } from "./selection.ts";

/** Whether a task passes, or else why that is not known, as words that follow its host's name. */
export type TestVerdict = boolean | string;
type TestOf<Kind> = ResultTest & { readonly of: Kind };

export const NO_ANSWER = "with no answer";
const CUT = "whose output was cut";
const UNFINISHED = "whose output was not read to its end";
const NO_NUMBER = "with no number";
const ENDED = "status NOT IN ('pending', 'running')";

/** What a test, before any negation, says of each of a whole job's tasks. One that is missing has no answer. */
export function verdicts(all: Selection, test: ResultTest): Map<number, TestVerdict> {
  const found = new Map<number, TestVerdict>();
  const say = (verdict: TestVerdict, tasks: readonly number[]): void => tasks.forEach((id) => found.set(id, verdict));
  switch (test.of) {
    case "status":
      say(false, taskIdsOf(all));
      say(true, taskIdsOf(all.narrowed({ statuses: test.statuses as TaskStatus[] })));
      break;
    case "sent":
      say(false, taskIdsOf(all));
      say(true, taskIdsOf(all.narrowed({ sent: test.sent })));
      break;
    case "exitcodes":
      say(false, taskIdsOf(all, "exitcode NOTNULL"));
      say(true, taskIdsOf(all.narrowed({ exitcodes: test.codes })));
      break;
    case "contains":
      say(false, taskIdsOf(all, RAN));
      say(UNFINISHED, taskIdsOf(all, ENDED_EARLY));
      say(CUT, taskIdsOf(all, "EXISTS (SELECT 1 FROM body WHERE body.id IN (stdout, stderr) AND cut > 0)"));
      say(true, taskIdsOf(all.narrowed({ contains: test.text })));
      break;
    case "variant":
    case "row":
      if (test.field === "error") say(false, taskIdsOf(all, ENDED));
      for (const [number, tasks] of ranked(all, test)) say(test.numbers.includes(number), tasks);
      break;
    case "value":
      return valueVerdicts(all, test);
  }
  return found;
}

/** The groups of a plain `diff` or `freq`, by the numbers that they show. */
function ranked(all: Selection, { of, field, numbers }: TestOf<"variant" | "row">): Map<number, number[]> {
  const comparison = of === "variant" && compare(all, field, { ignore: [] });
  const groups = comparison
    ? [...comparison.baseline ? [comparison.baseline] : [], ...comparison.variants]
    : freqSections(all, [field])[0].rows;
  const byNumber = new Map(groups.map((group, at) => [comparison ? at : at + 1, group.taskIds()]));
  const missing = numbers.find((number) => !byNumber.has(number));
  if (missing === undefined) return byNumber;
  throw new AstuError("USAGE", `the ${field} of job ${all.job.id} has no ${of} ${missing}`, {
    suggestion: `'astu ${comparison ? "diff" : "freq"} ${field}' shows those that it has.`,
  });
}

function valueVerdicts(all: Selection, test: TestOf<"value">): Map<number, TestVerdict> {
  const { field, check, key } = test;
  const having = new Set(taskIdsOf(all, field === "exitcode" ? "exitcode NOTNULL" : field === "error" ? HAS_END : RAN));
  const early = new Set(isStream(field) ? taskIdsOf(all, ENDED_EARLY) : []);
  const found = new Map<number, TestVerdict>();
  for (const distinct of distinctValues(answered(all, field), field)) {
    const whole = outputVerdict(distinct.exact(), test);
    // More output can undo no find, but for one at the very end of a line that was left open.
    const stands = (): boolean =>
      whole === true && !key && (check.is === "holding" || check.is === "match") &&
      outputVerdict(distinct.exact(), test, check.is === "match") === true;
    const partial = distinct.tasks.some((id) => early.has(id)) && stands() || UNFINISHED;
    for (const id of distinct.tasks) if (having.has(id)) found.set(id, early.has(id) ? partial : whole);
  }
  return found;
}

const HAS_END = `(error NOTNULL OR ${RAN})`;

function outputVerdict(output: StoredOutput, { check, key }: TestOf<"value">, wholeLines = false): TestVerdict {
  if (output.cut > 0) return CUT;
  const read = textOf(output);
  if (typeof read !== "string") return "whose output is binary or too large";
  const text = (wholeLines ? read.slice(0, read.lastIndexOf("\n") + 1) : read).replaceAll("\r\n", "\n");
  if (wholeLines && text === "") return UNFINISHED;
  if (key === undefined) return textVerdict(text.replace(/\n$/, ""), check);
  const { values, others } = keyValues(text);
  if (!values.has(key)) return `with no key ${key}`;
  const twice = others.some((line) => keyValues(line).values.has(key));
  return twice ? `with several values of ${key}` : textVerdict(keyText(values.get(key)), check);
}

function textVerdict(text: string, check: ValueCheck): TestVerdict {
  if (check.is === "match") return check.pattern.test(text);
  const digits = NUMBER.exec(text.trim())?.[1];
  if ("text" in check) {
    if (check.is === "holding") return text.includes(check.text);
    const wanted = NUMBER.exec(check.text)?.[1];
    if (wanted === undefined) return text.trim() === check.text;
    if (digits === undefined) return NO_NUMBER;
    // 5.1 and 5.10 may be versions, and a long ID has more digits than a number holds.
    return digits === wanted || (/^[+-]?\d{1,15}$/.test(wanted) && Number(digits) === Number(wanted));
  }
  const [said, bound] = [Number(digits), check.number];
  if (!Number.isFinite(said)) return NO_NUMBER;
  return { "<": said < bound, "<=": said <= bound, ">": said > bound, ">=": said >= bound }[check.is];
}

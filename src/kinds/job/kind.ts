import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import type { TargetKind } from "../kind.ts";
import { ANY_STATUS, parseResultTest, type ResultTest, TEST_START } from "../../targets/test_grammar.ts";

/** The targets of an earlier job that have a task which passes every filter. */
export interface JobQuery {
  readonly kind: "job";
  /** `last`, `prev`, `last~N`, a name, or the start or end of an ID. */
  readonly job: string;
  /** The filters, as they were written. */
  readonly query?: string;
  readonly statuses?: readonly string[];
  readonly exitcodes?: readonly number[];
  readonly contains?: string;
  readonly sent?: boolean;
  /** Every other filter. */
  readonly tests?: readonly ResultTest[];
}

const KEYS = ["status", "exitcode", "contains", "sent"];
const NEXT_KEY = `&(?=(?:${KEYS.join("|")})=)`;
const PLAIN_KEY = `(?:${KEYS.join("|")})=(?![=~])|contains=`;
/** As in `&web-1=10.0.0.1`, which is a host. */
const NAMED_ADDRESS = String.raw`(?!key\.)\w+[.-][\w.-]*=(?:\d+\.|[\da-f[]*:)`;
/** A test runs to the next test or the end, for the same reason as the text of `contains`. */
const TEST = `(?!${PLAIN_KEY}|${NAMED_ADDRESS})${TEST_START}.*?(?=&${TEST_START}|$)`;
const FILTER = new RegExp(`(?:^|&)(?:(${TEST})|(contains=.*?(?=${NEXT_KEY}|$)|[^&]*))`, "gis");

/** Text to search for runs to the next key or the end, so that no part of it can be taken for a host. */
const PAIR = String
  .raw`(?:contains=.*?(?=${NEXT_KEY}|$)|${TEST}|\w+=[^\s,!&^]*(?:,(?:${ANY_STATUS}|-?\d+)(?=[\s,!&^]|$))*)`;
const WITH_QUERY = new RegExp(String.raw`job:[\w.~-]*\?${PAIR}(?:&${PAIR})*`, "isy");

export const job: TargetKind<JobQuery> = {
  scheme: "job",
  parse: parseJobQuery,
  format: ({ job, query }) => `job:${job}${query === undefined ? "" : `?${query}`}`,
  endOfQuery: endOfJobQuery,
  isQueryWord: (word) => new RegExp(`^(?:${KEYS.join("|")}|${ANY_STATUS}|true|false)[\\d.]*$`, "i").test(word),
  holdsPassword: (text) => /^job:[\w.~-]*\?/i.test(text) ? false : undefined,
  expand: async (query, context, entry) => await (await import("./expand.ts")).expandJob(query, context, entry),
};

/** Where a `job:` target with a query that starts here ends, for it may hold what separates other targets. */
function endOfJobQuery(text: string, start: number): number | undefined {
  const pattern = new RegExp(WITH_QUERY);
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** Reads what follows `job:`. */
function parseJobQuery(rest: string): JobQuery {
  const [, job, query] = /^([\w.~-]+)(?:\?(.*))?$/s.exec(rest) ?? [];
  const refuse = (why: string, advice: string): Error => invalidTarget(`job:${rest}`, why, advice);
  if (!job) throw refuse("names no job", "Write job:last, job:NAME or job:ID, as in 'job:last?status=failed'.");
  const filters: Record<string, string> = {};
  const tests: ResultTest[] = [];
  for (const [, test, pair] of query?.matchAll(FILTER) ?? []) {
    if (test) {
      tests.push(readTest(test));
      continue;
    }
    const [, key, value] = /^([^=]*)=?(.*)$/s.exec(pair)!;
    if (!KEYS.includes(key)) {
      const guess = nearest(key, KEYS);
      throw refuse(
        `has no filter "${key}"`,
        `${guess ? `Did you mean ${guess}? ` : ""}A filter is as in status=failed, variant=1 or 'stdout>90'.`,
      );
    }
    if (value === "") throw refuse(`gives ${key} no value`, "If it comes from a shell variable, check that it is set.");
    if (key in filters) throw refuse(`gives ${key} twice`, "Give it once, with commas, as in status=failed,lost.");
    filters[key] = value;
  }
  const list = (key: string, form: RegExp, advice: string): string[] | undefined => {
    const values = filters[key]?.toLowerCase().split(",");
    if (values?.some((value) => !form.test(value))) throw refuse(`has a wrong ${key}`, advice);
    return values;
  };
  const sent = list("sent", /^(true|false|yes|no|1|0)$/, "Write sent=true or sent=false.")?.[0];
  return {
    kind: "job",
    job,
    query,
    statuses: list(
      "status",
      new RegExp(`^(${ANY_STATUS})$`),
      `A status is one of ${ANY_STATUS.replaceAll("|", ", ")}.`,
    ),
    exitcodes: list("exitcode", /^(-1|\d{1,10})$/, "Write a number, or -1 for none.")?.map(Number),
    contains: filters.contains,
    sent: sent === undefined ? undefined : /^[ty1]/.test(sent),
    ...tests.length > 0 && { tests },
  };
}

function readTest(text: string): ResultTest {
  try {
    return parseResultTest(text);
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    const more = /[\s,!&^]\w/.test(text) ? " A test runs to the end: give other targets their own -T or -x." : "";
    throw new AstuError("TARGET_INVALID", error.message, { suggestion: error.suggestion + more });
  }
}

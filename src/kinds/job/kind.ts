import { nearest } from "../../base/nearest.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import type { TargetKind } from "../kind.ts";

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
}

const KEYS = ["status", "exitcode", "contains", "sent"];
const STATUS = "pending|running|complete|failed|canceled|lost";
const NEXT_KEY = `&(?=(?:${KEYS.join("|")})=)`;

/** Text to search for runs to the next key or the end, so that no part of it can be taken for a host. */
const PAIR = String.raw`(?:contains=.*?(?=${NEXT_KEY}|$)|\w+=[^\s,!&^]*(?:,(?:${STATUS}|-?\d+)(?=[\s,!&^]|$))*)`;
const WITH_QUERY = new RegExp(String.raw`job:[\w.~-]*\?${PAIR}(?:&${PAIR})*`, "isy");

export const job: TargetKind<JobQuery> = {
  scheme: "job",
  parse: parseJobQuery,
  format: ({ job, query }) => `job:${job}${query === undefined ? "" : `?${query}`}`,
  endOfQuery: endOfJobQuery,
  isQueryWord: (word) => new RegExp(`^(?:${KEYS.join("|")}|${STATUS}|true|false)[\\d.]*$`, "i").test(word),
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
  for (const pair of query?.split(new RegExp(query.includes("contains=") ? NEXT_KEY : "&")) ?? []) {
    const [, key, value] = /^([^=]*)=?(.*)$/s.exec(pair)!;
    if (!KEYS.includes(key)) {
      const guess = nearest(key, KEYS);
      throw refuse(
        `has no filter "${key}"`,
        `${guess ? `Did you mean ${guess}? ` : ""}The filters are ${KEYS.join(", ")}.`,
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
    statuses: list("status", new RegExp(`^(${STATUS})$`), `A status is one of ${STATUS.replaceAll("|", ", ")}.`),
    exitcodes: list("exitcode", /^(-1|\d{1,10})$/, "Write a number, or -1 for none.")?.map(Number),
    contains: filters.contains,
    sent: sent === undefined ? undefined : /^[ty1]/.test(sent),
  };
}

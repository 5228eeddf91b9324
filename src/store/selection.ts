import { parseResolved } from "../targets/format.ts";
import { loginIn } from "../targets/identity.ts";
import type { Resolved } from "../targets/target.ts";
import { BodyReader } from "./body_reader.ts";
import type { Database } from "./database.ts";
import { outputHolds } from "./output_holds.ts";
import type { TokenValues } from "../base/tokens.ts";
import { type Field, FIELDS, type Job } from "./records.ts";
import type { Store } from "./store.ts";
import type { TaskStatus } from "./task_status.ts";

/** Which of a job's tasks a question is about. A task must pass every test that is given. */
export interface TaskFilter {
  readonly target?: (target: Resolved) => boolean;
  readonly statuses?: readonly TaskStatus[];
  readonly exitcodes?: readonly number[];
  readonly sent?: boolean;
  /** Text that one of the fields in question holds, literally. */
  readonly contains?: string;
}

export const WITH_TARGET = "JOIN target ON target.job = task.job AND target.number = task.target";

/** The columns that `valuesOf` reads. */
export interface ValueColumns {
  readonly param: string | null;
  readonly host: string | null;
  readonly user: string | null;
  readonly ip: string | null;
}

export function valuesOf({ param, host, user, ip }: ValueColumns): TokenValues {
  return { param: param ?? undefined, host: host ?? undefined, user: user ?? undefined, ip: ip ?? undefined };
}

/** The tasks of one job that pass a filter, as SQL for the queries in this folder. */
export class Selection {
  readonly database: Database;
  readonly job: Job;
  readonly bodies: BodyReader;
  readonly #conditions: string[];
  readonly #contains?: string;
  /** Tells this selection's SQL functions from those of another on the same connection. */
  readonly #suffix = crypto.randomUUID().slice(0, 8);

  constructor({ database }: Store, job: Job, filter: TaskFilter = {}) {
    this.database = database;
    this.job = job;
    this.bodies = new BodyReader(database);
    this.#conditions = [`task.job = ${job.key}`];
    if (filter.target) this.#conditions.push(`task.target IN (${this.#targetNumbers(filter.target).join()})`);
    if (filter.statuses?.length) this.#conditions.push(`status IN (${filter.statuses.map((s) => `'${s}'`).join()})`);
    if (filter.exitcodes?.length) this.#conditions.push(`coalesce(exitcode, -1) IN (${filter.exitcodes.join()})`);
    if (filter.sent !== undefined) this.#conditions.push(`sent = ${Number(filter.sent)}`);
    this.#contains = filter.contains || undefined;
    if (this.#contains) this.#defineSearch(this.#contains);
  }

  /** The condition on `task`, where `contains` looks in these fields. */
  where(fields: readonly Field[] = FIELDS): string {
    const search = this.#contains ? [`(${fields.map((field) => this.#holds(field)).join(" OR ")})`] : [];
    return [...this.#conditions, ...search].join(" AND ");
  }

  #holds(field: Field): string {
    const suffix = this.#suffix;
    if (field === "error" || field === "exitcode") return `(${field} NOTNULL AND text_holds_${suffix}(${field}))`;
    return `CASE WHEN ${field} ISNULL THEN 0 WHEN is_plain_${suffix}(${field}) THEN plain_holds_${suffix}(${field})
      ELSE (SELECT filled_holds_${suffix}(task.${field}, task.param, own.host, own.user, own.ip) FROM target AS own
            WHERE own.job = task.job AND own.number = task.target) END`;
  }

  #defineSearch(text: string): void {
    const { database, bodies } = this;
    const needle = new TextEncoder().encode(text);
    type Text = string | null;
    database.definePredicate(`text_holds_${this.#suffix}`, (value: string | number) => String(value).includes(text));
    database.definePredicate(`is_plain_${this.#suffix}`, onceForEach((body) => bodies.isPlain(body)));
    database.definePredicate(
      `plain_holds_${this.#suffix}`,
      onceForEach((body) => outputHolds(bodies.output(body, {}), needle)),
    );
    database.definePredicate(
      `filled_holds_${this.#suffix}`,
      (body: number, param: Text, host: Text, user: Text, ip: Text) =>
        outputHolds(bodies.output(body, valuesOf({ param, host, user, ip })), needle),
    );
  }

  #targetNumbers(matches: (target: Resolved) => boolean): number[] {
    return this.database
      .all<{ number: number; uri: string; name: string | null; identity: string }>(
        "SELECT number, uri, name, identity FROM target WHERE job = ?",
        this.job.key,
      )
      // With the user and port that ssh_config gave it, so that `root@web1` finds a task that was given as `web1`.
      .filter(({ uri, name, identity }) => matches({ ...loginIn(identity), ...parseResolved(uri, name) }))
      .map(({ number }) => number);
  }
}

function onceForEach(test: (body: number) => boolean): (body: number) => boolean {
  const answers = new Map<number, boolean>();
  return (body) => {
    if (!answers.has(body)) answers.set(body, test(body));
    return answers.get(body)!;
  };
}

import { AstuError } from "../../base/error.ts";
import type { TokenValues } from "../../base/tokens.ts";
import { loginIn } from "../../targets/identity.ts";
import type { TargetMatcher } from "../../targets/matcher.ts";
import type { Resolved } from "../../targets/target.ts";
import { BodyReader } from "../output/body_reader.ts";
import type { Database } from "../database.ts";
import { type Field, FIELDS, isStream, type Job } from "../records.ts";
import { tasksHolding } from "../output/search.ts";
import type { Store } from "../store.ts";
import { storedTarget, type TargetColumns } from "../target_row.ts";
import type { TaskStatus } from "../task_status.ts";

/** Which of a job's tasks a question is about. A task must pass every test that is given. */
export interface SelectionFilter {
  readonly target?: TargetMatcher;
  readonly ids?: readonly number[];
  readonly statuses?: readonly TaskStatus[];
  readonly exitcodes?: readonly number[];
  readonly sent?: boolean;
  /** Only the tasks with these IDs. */
  readonly tasks?: readonly number[];
  /** Only the tasks that have output to show, be it empty. */
  readonly ran?: boolean;
  /** Text that one of the fields in question holds, literally. */
  readonly contains?: string;
  /** Exit codes were asked about by name, so `contains` reads them as text too. */
  readonly searchesExitcodes?: boolean;
}

/** The condition for a task that has output to show, be it empty. */
export const RAN = "(status = 'complete' OR (sent AND status <> 'running'))";
/** The condition for a task whose output astu has not read to its end. */
export const ENDED_EARLY =
  "(ended_by NOTNULL OR (sent AND status IN ('running', 'failed', 'lost') AND exitcode ISNULL))";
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

function anyCut(fields: readonly Field[]): string {
  const streams = fields.filter(isStream).map((stream) => `task.${stream}`);
  return `EXISTS (SELECT 1 FROM body WHERE body.id IN (${streams.join()}) AND cut > 0)`;
}

/** The tasks of one job that pass a filter, as SQL for the queries in this folder. */
export class Selection {
  readonly database: Database;
  readonly job: Job;
  readonly bodies: BodyReader;
  readonly #store: Store;
  readonly #filter: SelectionFilter;
  readonly #where: string;
  readonly #contains?: string;
  readonly #found = new Map<Field, number[]>();
  #targets?: Resolved[];
  #params?: string[];

  constructor(store: Store, job: Job, filter: SelectionFilter = {}) {
    const database = this.database = store.database;
    if (!database.get("SELECT 1 FROM job WHERE key = ?", job.key)) {
      throw new AstuError("JOB_NOT_FOUND", `job ${job.id} has just been deleted`, {
        suggestion: "'astu jobs' lists those that 'astu gc' has left.",
      });
    }
    this.#store = store;
    this.#filter = filter;
    this.job = job;
    this.bodies = new BodyReader(database);
    const conditions = [`task.job = ${job.key}`];
    if (filter.target) {
      // Where each target has one task, they share their numbers, and the key finds them without a scan.
      conditions.push(`task.${job.hasParams ? "target" : "id"} IN (${this.#targetNumbers(filter.target).join()})`);
    }
    if (filter.tasks) conditions.push(`task.id IN (${filter.tasks.join()})`);
    if (filter.ids) conditions.push(`task.id IN (${filter.ids.join()})`);
    if (filter.statuses?.length) conditions.push(`status IN (${filter.statuses.map((s) => `'${s}'`).join()})`);
    if (filter.exitcodes?.length) conditions.push(`coalesce(exitcode, -1) IN (${filter.exitcodes.join()})`);
    if (filter.sent !== undefined) conditions.push(`sent = ${Number(filter.sent)}`);
    if (filter.ran !== undefined) {
      conditions.push(`${RAN} = ${Number(filter.ran)}`);
    }
    this.#where = conditions.join(" AND ");
    this.#contains = filter.contains || undefined;
  }

  /** The condition on `task`, where `contains` looks in these fields. */
  where(fields: readonly Field[] = FIELDS): string {
    const text = this.#contains;
    if (!text) return this.#where;
    const { database, bodies } = this;
    const searched = fields.filter((field) => field !== "exitcode" || this.#filter.searchesExitcodes);
    for (const field of searched) {
      if (!this.#found.has(field)) {
        this.#found.set(field, tasksHolding({ database, bodies, where: this.#where, text }, field));
      }
    }
    return `task.job = ${this.job.key} AND task.id IN (${searched.flatMap((field) => this.#found.get(field)!).join()})`;
  }

  /** The targets of the tasks that `contains` leaves out, though the text may be in what the output limit cut. */
  undecided(fields: readonly Field[] = FIELDS): Resolved[] {
    if (!this.#contains) return [];
    return this.#targetsWhere(`${this.#where} AND ${anyCut(fields)} AND NOT (${this.where(fields)})`);
  }

  /** The same where astu has not read to the output's end: it still runs, say, or timed out, or a child ran on. */
  unfinished(fields: readonly Field[] = FIELDS): Resolved[] {
    if (!this.#contains || !fields.some((field) => field === "stdout" || field === "stderr")) return [];
    return this.#targetsWhere(`${this.#where} AND ${ENDED_EARLY} AND NOT (${this.where(fields)})`);
  }

  /** The targets of the tasks of which the output limit cut one of these fields. */
  cutTargets(fields: readonly Field[]): Resolved[] {
    return this.#targetsWhere(`${this.where(fields)} AND ${anyCut(fields)}`);
  }

  /** The targets of the tasks whose command was sent and was not seen to exit, so that it may have had more to say. */
  brokenOffTargets(fields: readonly Field[]): Resolved[] {
    return this.#targetsWhere(
      `${this.where(fields)} AND sent AND status NOT IN ('complete', 'running') AND exitcode ISNULL`,
    );
  }

  runningTargets(fields: readonly Field[]): Resolved[] {
    return this.#targetsWhere(`${this.where(fields)} AND status = 'running'`);
  }

  /** The same tasks, as far as they pass this filter too. */
  narrowed(filter: SelectionFilter): Selection {
    return new Selection(this.#store, this.job, { ...this.#filter, ...filter });
  }

  /** The target of the task with this ID, and with it the task's value for `{param}`, if it has one. */
  targetOf(task: number): Resolved & { readonly param?: string } {
    if (!this.#targets) {
      const [uris, names, several, ansible, keys, proxies] = this.database.columns<[string, ...TargetColumns]>(
        ["uri", "name", "one_of_several", "ansible", "key_file", "proxy"],
        `(SELECT * FROM target WHERE job = ${this.job.key} ORDER BY number)`,
      );
      this.#targets = uris.map((uri, at) =>
        storedTarget(uri, names[at], several[at], ansible[at], keys[at], proxies[at])
      );
    }
    // Every target has as many tasks as any other, and they stand together.
    const target = this.#targets[Math.ceil(task * this.job.targetCount / this.job.taskCount) - 1];
    if (!this.job.hasParams) return target;
    this.#params ??= this.database.columns<[string]>(["param"], `task WHERE job = ${this.job.key}`)[0];
    return { ...target, param: this.#params[task - 1] };
  }

  /** What each token stands for in the task with this ID. */
  valuesOf(task: number): TokenValues {
    const sql = `SELECT param, host, user, ip FROM task ${WITH_TARGET} WHERE task.job = ? AND id = ?`;
    return valuesOf(this.database.get<ValueColumns>(sql, this.job.key, task)!);
  }

  #targetsWhere(condition: string): Resolved[] {
    return this.database.columns<[number]>(["id"], `task WHERE ${condition}`)[0].map((id) => this.targetOf(id));
  }

  #targetNumbers({ matches, hosts }: TargetMatcher): number[] {
    const among = "IN (SELECT value FROM json_each(?1))";
    // The `host` of an inventory's target is its name there, and the one that is dialled stands only in the URI.
    const listed = "name NOT NULL AND uri LIKE 'ssh:%'";
    type Row = [number, string, string | null, string | null, string];
    const [numbers, uris, names, ansible, identities] = this.database.columns<Row>(
      ["number", "uri", "name", "ansible", "identity"],
      `target WHERE job = ${this.job.key}
         AND (?1 ISNULL OR rtrim(lower(host), '.') ${among} OR ip ${among} OR (${listed}))`,
      hosts ? JSON.stringify(hosts) : null,
    );
    // With the user and port that ssh_config gave it, so that `root@web1` finds a task that was given as `web1`.
    return numbers.filter((_, index) =>
      matches({
        ...loginIn(identities[index]),
        ...storedTarget(uris[index], names[index], 0, ansible[index], null, null),
      })
    );
  }
}

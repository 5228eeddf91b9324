import { Buffer } from "node:buffer";
import { AstuError } from "../base/error.ts";
import type { StoredOutput } from "../store/output/body_reader.ts";
import * as stored from "../store/queries/frequencies.ts";
import { type Attempt, earlierAttempts } from "../store/queries/attempts.ts";
import { leftDrained } from "../store/queries/gates.ts";
import { findJob } from "../store/queries/jobs.ts";
import { type Field, FIELDS, type Job, type PhaseRecord } from "../store/records.ts";
import { Selection } from "../store/queries/selection.ts";
import type { Store } from "../store/store.ts";
import { tally } from "../store/queries/tally.ts";
import { STATUSES } from "../store/task_status.ts";
import { selectPhases, selectResults, type TaskWithResult } from "../store/queries/tasks.ts";
import { refuseUndecided } from "../store/queries/undecided.ts";
import { targetMatcher } from "../targets/matcher.ts";
import { checkOptions } from "../base/check_options.ts";
import { publicTarget } from "./public_target.ts";
import type {
  PublicAttempt,
  PublicFrequency,
  PublicJob,
  PublicPhase,
  PublicTarget,
  PublicTaskStatus,
  TaskFilter,
  TaskResult,
} from "./results.ts";

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** A job, read from the store at each question. */
export class StoredJob implements PublicJob {
  readonly id: string;
  readonly name: string | null;
  readonly command: string;
  readonly startedAt: Date;
  readonly targetCount: number;
  readonly taskCount: number;
  readonly warnings: readonly string[];
  readonly #store: () => Store;

  /** `store` throws once it has been closed. */
  constructor(store: () => Store, job: Job, warnings: readonly string[] = []) {
    this.warnings = warnings;
    this.#store = store;
    this.id = job.id;
    this.name = job.name ?? null;
    this.command = job.command;
    this.startedAt = new Date(job.startedAt / 1000);
    this.targetCount = job.targetCount;
    this.taskCount = job.taskCount;
  }

  get success(): boolean {
    const selection = this.#select();
    return tally(selection).complete === selection.job.taskCount && selection.job.missingShards.length === 0;
  }

  get counts(): Readonly<Record<PublicTaskStatus, number>> {
    const { pending, running, complete, failed, canceled, lost } = tally(this.#select());
    return { pending, running, complete, failed, canceled, lost };
  }

  get leftDrained(): PublicTarget[] {
    return leftDrained(this.#select()).map(publicTarget);
  }

  /** The tasks with these IDs. */
  static tasksOf(job: StoredJob, ids: readonly number[]): TaskResult[] {
    const store = job.#store();
    const selection = new Selection(store, findJob(store, job.id), { ids });
    return Array.from(selectResults(selection), (task) => job.#resultOf(task, selection));
  }

  toJSON(): object {
    return { ...this, success: this.success, counts: this.counts };
  }

  *tasks(filter?: TaskFilter): IterableIterator<TaskResult> {
    const selection = this.#select(filter);
    for (const task of selectResults(selection)) yield this.#resultOf(task, selection);
  }

  freq(field: "stdout" | "stderr" | "error", filter?: TaskFilter): PublicFrequency<string>[];
  freq(field: "exitCode", filter?: TaskFilter): PublicFrequency<number>[];
  freq(field: string, filter?: TaskFilter): PublicFrequency<string | number>[] {
    const selection = this.#select(filter, FIELDS.filter((name) => name === field.toLowerCase()));
    const rows = <T>(
      found: stored.Frequency<T>[],
      show: (value: T) => string | number,
    ): PublicFrequency<string | number>[] =>
      found.map((row) => ({ value: show(row.value()), count: row.count, targets: row.targets().map(publicTarget) }));
    if (field === "stdout" || field === "stderr") return rows(stored.outputFrequencies(selection, field), textOf);
    if (field === "exitCode") return rows(stored.exitcodeFrequencies(selection), (code) => code);
    if (field === "error") return rows(stored.errorFrequencies(selection), ({ message }) => message);
    throw new AstuError("USAGE", `there is no field "${field}"`, {
      suggestion: "Name stdout, stderr, exitCode or error.",
    });
  }

  #select(filter: TaskFilter = {}, named?: readonly Field[]): Selection {
    checkOptions(filter, {
      targets: () => false,
      status: (value) =>
        [value].flat().some((one) => !STATUSES.includes(one as PublicTaskStatus)) && STATUSES.join(" or "),
      contains: (value) => typeof value !== "string" && "a string",
    });
    const store = this.#store();
    const { targets, status, contains } = filter;
    const selection = new Selection(store, findJob(store, this.id), {
      target: targets === undefined ? undefined : targetMatcher([targets].flat()),
      statuses: status && [status].flat(),
      contains,
      searchesExitcodes: named?.includes("exitcode"),
    });
    refuseUndecided(selection, named);
    return selection;
  }

  #resultOf(task: TaskWithResult, selection: Selection): TaskResult {
    const read = <T>(stream: "stdout" | "stderr", as: (output: StoredOutput) => T): T | null => {
      this.#store();
      const output = task.output(stream);
      return output && as(output);
    };
    const { id, param, status, sent, exitcode: exitCode, error } = task;
    const alone = (): Selection => new Selection(this.#store(), selection.job, { ids: [id] });
    return {
      id,
      target: publicTarget(selection.targetOf(id)),
      param,
      status,
      sent,
      exitCode,
      error,
      get phases() {
        return [...selectPhases(alone())].flatMap(({ phases }) => phases.map(publicPhase));
      },
      get earlierAttempts() {
        return earlierAttempts(alone()).get(id)?.map(publicAttempt) ?? [];
      },
      get truncated() {
        return Boolean(read("stdout", ({ cut }) => cut) || read("stderr", ({ cut }) => cut));
      },
      get stdout() {
        return read("stdout", textOf);
      },
      get stderr() {
        return read("stderr", textOf);
      },
      bytes: (stream) => read(stream, bytesOf),
    };
  }
}

function publicPhase({ phase: name, startedAt, duration, error, output }: PhaseRecord): PublicPhase {
  return {
    name,
    startedAt: new Date(startedAt / 1000),
    durationMs: duration / 1000,
    error: error ?? null,
    output: output ?? null,
  };
}

function publicAttempt({ sent, exitcode: exitCode, error, phases, output }: Attempt): PublicAttempt {
  const [stdout, stderr] = [output("stdout"), output("stderr")].map((stored) => stored ? textOf(stored) : "");
  return { status: "failed", sent, exitCode, error, stdout, stderr, phases: phases.map(publicPhase) };
}

/** A copy, as the store shares its pieces among tasks. */
function bytesOf(output: StoredOutput): Uint8Array {
  return new Uint8Array(Buffer.concat([...output.pieces()]));
}

function textOf(output: StoredOutput): string {
  return decoder.decode(Buffer.concat([...output.pieces()]));
}

import { AstuError } from "../base/error.ts";
import type { Listener } from "../engine/events.ts";
import { findJob, listJobs } from "../store/jobs.ts";
import { RESOLVE_RULES, RUN_RULES } from "./option_rules.ts";
import { checkOptions } from "../base/check_options.ts";
import { EventQueue } from "./event_queue.ts";
import type { AstuOptions, ResolveOptions, RunOptions, TargetSet } from "./options.ts";
import { publicTarget } from "./public_target.ts";
import type { Job, JobEvent } from "./results.ts";
import { type StartedJob, startJob } from "./start_job.ts";
import { StoredJob } from "./stored_job.ts";
import { type ResolvedSet, Workspace } from "./workspace.ts";

/** Runs jobs with the command's own engine and store. Disposing it kills those that still run. */
export class Astu implements AsyncDisposable {
  readonly #workspace: Workspace;
  readonly #disposed = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  readonly #sets = new WeakMap<object, ResolvedSet>();

  /** Opens the data folder, and makes it if it is missing. */
  constructor(options: AstuOptions = {}) {
    this.#workspace = new Workspace(options);
  }

  /** As `astu lookup`: it touches no target. An empty set is refused. */
  async resolve(targets: string | readonly string[], options: ResolveOptions = {}): Promise<TargetSet> {
    checkOptions(options, RESOLVE_RULES);
    const set = await this.#resolve(targets, options);
    // Frozen, for a program that took a target out would think that it was spared.
    const shown = Object.freeze({ targets: Object.freeze(set.targets.map(publicTarget)), warnings: set.warnings });
    this.#sets.set(shown, set);
    return shown;
  }

  /**
   * Runs a command on each target, and resolves when all have ended, however they did: check `success`. It rejects where
   * the job is refused and nothing has run, or the store fails.
   */
  async run(command: string, options: RunOptions): Promise<Job> {
    const { job, finished } = await this.#start(command, options, [], new AbortController().signal);
    await finished;
    return job;
  }

  /**
   * The same as events, from `job-start` to `job-end`. The job starts with the first read. Leaving the loop starts
   * nothing new, and waits for the running tasks.
   */
  async *stream(command: string, options: RunOptions): AsyncGenerator<JobEvent, void, undefined> {
    const [queue, drain] = [new EventQueue(), new AbortController()];
    const { job, finished, kill } = await this.#start(command, options, [queue.listener], drain.signal);
    const onKill = (): void => queue.stopPacing();
    kill.addEventListener("abort", onKill);
    finished.catch(() => {}).finally(() => queue.end());
    try {
      yield { type: "job-start", job };
      yield* queue;
    } finally {
      kill.removeEventListener("abort", onKill);
      drain.abort();
      queue.drop();
      await finished;
    }
    yield { type: "job-end", job };
  }

  /** The job whose ID starts or ends with this, or else the latest, whether a program or the command ran it. */
  job(id?: string): Job {
    const { store } = this.#workspace;
    return new StoredJob(store, findJob(store(), id));
  }

  /** Newest first. */
  jobs(): Job[] {
    const { store } = this.#workspace;
    return listJobs(store()).map((job) => new StoredJob(store, job));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#disposed.abort(new AstuError("CANCELED", "this Astu has been disposed"));
    await Promise.allSettled(this.#running);
    this.#workspace[Symbol.dispose]();
  }

  async #start(
    command: string,
    options: RunOptions,
    listeners: readonly Listener[],
    drain: AbortSignal,
  ): Promise<StartedJob & { readonly job: Job; readonly kill: AbortSignal }> {
    checkOptions(options ?? {}, RUN_RULES);
    const set = await this.#resolve(options?.targets, options);
    const kill = this.#signalFor(options);
    const started = await startJob(this.#workspace, command, set, options, { listeners, drain, kill });
    this.#running.add(started.finished);
    started.finished.catch(() => {}).finally(() => this.#running.delete(started.finished));
    const { store } = this.#workspace;
    return { ...started, job: new StoredJob(store, findJob(store(), started.id), set.warnings), kill };
  }

  async #resolve(targets: RunOptions["targets"], options: ResolveOptions): Promise<ResolvedSet> {
    const known = typeof targets === "object" && this.#sets.get(targets);
    if (known && (options.exclude ?? options.user ?? options.port) !== undefined) {
      throw new AstuError("USAGE", "a resolved set takes no exclude, user or port", {
        suggestion: "Give them to resolve().",
      });
    }
    if (known) return known;
    const words: unknown[] = [targets].flat();
    if (words.length === 0 || !words.every((word) => typeof word === "string")) {
      throw new AstuError("TARGET_INVALID", "there are no targets", {
        suggestion: `Give a string, an array of strings, or what this Astu's resolve() gave. This machine is "local:".`,
      });
    }
    return await this.#workspace.resolve(words, options, this.#signalFor(options));
  }

  #signalFor({ signal }: ResolveOptions): AbortSignal {
    return AbortSignal.any([this.#disposed.signal, ...signal ? [signal] : []]);
  }
}

import { checkOptions } from "../base/check_options.ts";
import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Listener } from "../engine/events.ts";
import { planJob } from "../jobs/plan_job.ts";
import type { Access } from "../jobs/request.ts";
import { type FoundTargets, TargetFinder } from "../jobs/target_finder.ts";
import type { Workspace } from "../jobs/workspace.ts";
import { findJob, listJobs } from "../store/queries/jobs.ts";
import { EventQueue } from "./event_queue.ts";
import { openWorkspace } from "./open_workspace.ts";
import { RESOLVE_RULES, RUN_RULES } from "./option_rules.ts";
import type { AstuOptions, PublicTargetSet, ResolveOptions, RunOptions } from "./options.ts";
import { publicTarget } from "./public_target.ts";
import type { PublicJob, PublicJobEvent } from "./results.ts";
import { StoredJob } from "./stored_job.ts";
import { accessFromOptions, runRequestOf, secretsOf, stdinOf, targetRequestOf } from "./to_request.ts";

/** Runs jobs with the command's own engine and store. Disposing it kills those that still run. */
export class Astu implements AsyncDisposable {
  readonly #workspace: Workspace;
  readonly #disposed = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  readonly #sets = new WeakMap<object, FoundTargets>();
  readonly #access: Access;
  readonly #secrets: Secrets;
  readonly #inventory?: string;

  /** Opens the data folder, and makes it if it is missing. */
  constructor(options: AstuOptions = {}) {
    this.#workspace = openWorkspace(options);
    this.#access = accessFromOptions(options.ssh);
    this.#secrets = secretsOf(options.ssh);
    this.#inventory = options.inventory ?? (this.#workspace.settings.env.ASTU_INVENTORY || undefined);
  }

  /** As `astu lookup`: it touches no target. An empty set is refused. */
  async resolve(targets: string | readonly string[], options: ResolveOptions = {}): Promise<PublicTargetSet> {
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
  async run(command: string, options: RunOptions): Promise<PublicJob> {
    const { job, finished } = await this.#start(command, options, [], new AbortController().signal);
    await finished;
    return job;
  }

  /**
   * The same as events, from `job-start` to `job-end`. The job starts with the first read. Leaving the loop starts
   * nothing new, and waits for the running tasks.
   */
  async *stream(command: string, options: RunOptions): AsyncGenerator<PublicJobEvent, void, undefined> {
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

  /** The job that `-j` would take this for, or else the latest, whether a program or the command ran it. */
  job(id?: string): PublicJob {
    const { store } = this.#workspace;
    return new StoredJob(store, findJob(store(), id));
  }

  /** Newest first. */
  jobs(): PublicJob[] {
    const { store } = this.#workspace;
    return listJobs(store()).map((job) => new StoredJob(store, job));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#disposed.abort(new AstuError("CANCELED", "this Astu has been disposed"));
    await Promise.allSettled(this.#running);
    await this.#workspace[Symbol.asyncDispose]();
  }

  async #start(
    command: string,
    options: RunOptions,
    listeners: readonly Listener[],
    drain: AbortSignal,
  ): Promise<{ readonly job: PublicJob; readonly finished: Promise<void>; readonly kill: AbortSignal }> {
    checkOptions(options ?? {}, RUN_RULES);
    const found = await this.#resolve(options?.targets, options);
    const request = runRequestOf(command, options, this.#access);
    checkCount(found.targets.length, options.confirm);
    const warnings = [...found.warnings];
    const warn = (message: string): void => void warnings.push(message);
    const planned = await planJob(this.#workspace, request, { found, warn, stdin: stdinOf(options) });
    const kill = this.#signalFor(options);
    await using held = new AsyncDisposableStack();
    const loaded = held.use(await planned.load(this.#secrets));
    kill.throwIfAborted();
    const running = loaded.start({ listeners, drain, kill });
    const resources = held.move();
    const finished = running.then(() => {}).finally(() => resources.disposeAsync());
    this.#running.add(finished);
    finished.catch(() => {}).finally(() => this.#running.delete(finished));
    const { store } = this.#workspace;
    return { job: new StoredJob(store, findJob(store(), planned.id), warnings), finished, kill };
  }

  async #resolve(targets: RunOptions["targets"], options: ResolveOptions): Promise<FoundTargets> {
    const known = typeof targets === "object" && this.#sets.get(targets);
    if (known && (options.exclude ?? options.user ?? options.port) !== undefined) {
      throw new AstuError("USAGE", "a resolved set takes no exclude, user or port", {
        suggestion: "Give them to resolve().",
      });
    }
    if (known) return known;
    const request = { targets: targetRequestOf(targets, options, this.#inventory), access: this.#access };
    return await new TargetFinder(this.#workspace, request).find(this.#signalFor(options));
  }

  #signalFor({ signal }: ResolveOptions): AbortSignal {
    return AbortSignal.any([this.#disposed.signal, ...signal ? [signal] : []]);
  }
}

function checkCount(count: number, confirm: number | undefined): void {
  if (confirm === undefined || confirm === count) return;
  throw new AstuError("CONFIRM_REQUIRED", `confirm is ${confirm}, and there are ${plural(count, "target")}`, {
    suggestion: "See what resolve() gives for the same targets.",
    details: { target_count: count },
  });
}

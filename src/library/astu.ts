import { checkOptions, text } from "../base/check_options.ts";
import { AstuError } from "../base/error.ts";
import { plural } from "../base/plural.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Listener } from "../engine/events.ts";
import { planJob } from "../jobs/plan_job.ts";
import { planResume } from "../jobs/plan_resume.ts";
import type { PlannedJob } from "../jobs/planned_job.ts";
import { narrowing } from "../jobs/resume_choices.ts";
import { rollbackPace, rollbackRequest } from "../jobs/rollback_request.ts";
import type { Access, JobRequest } from "../jobs/request.ts";
import { type FoundTargets, TargetFinder } from "../jobs/target_finder.ts";
import type { Workspace } from "../jobs/workspace.ts";
import { findJob, listJobs } from "../store/queries/jobs.ts";
import type { Job } from "../store/records.ts";
import { EventQueue } from "./event_queue.ts";
import { openWorkspace } from "./open_workspace.ts";
import { PUSH_RULES, RESOLVE_RULES, RESUME_RULES, ROLLBACK_RULES, RUN_RULES } from "./option_rules.ts";
import type {
  AstuOptions,
  JobOptions,
  PublicPushOptions,
  PublicResumeOptions,
  PublicRollbackOptions,
  PublicTargetSet,
  ResolveOptions,
  RunOptions,
} from "./options.ts";
import { Pause } from "./pause.ts";
import { publicTarget } from "./public_target.ts";
import type { PublicJob, PublicJobEvent } from "./results.ts";
import { StoredJob } from "./stored_job.ts";
import {
  accessFromOptions,
  gatesOf,
  narrowingOf,
  paceOf,
  pushActionOf,
  requestOf,
  runActionOf,
  secretsOf,
  stdinOf,
  targetRequestOf,
} from "./to_request.ts";

interface Planned {
  readonly planned: PlannedJob;
  readonly warnings: readonly string[];
}

type StartOptions = Pick<JobOptions, "pause" | "signal">;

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
    return await this.#finish(await this.#planRun(command, options), options);
  }

  /** As `astu push`, and it resolves as `run` does. With several sources, the destination is a folder. */
  async push(sources: string | readonly string[], destination: string, options: PublicPushOptions): Promise<PublicJob> {
    checkOptions(options ?? {}, PUSH_RULES);
    const found = await this.#resolve(options?.targets, options);
    const request = requestOf(pushActionOf(sources, destination, options), options, this.#access);
    return await this.#finish(await this.#plan(request, found, options), options);
  }

  /** As `astu rollback -j`: a new job that puts back what a push replaced. */
  async rollback(id: string, options: PublicRollbackOptions = {}): Promise<PublicJob> {
    checkOptions(options, ROLLBACK_RULES);
    const push = this.#named(id);
    const own = rollbackRequest(this.#workspace, push);
    const request = {
      ...own,
      name: options.name,
      pace: rollbackPace(own.pace, paceOf(options)),
      gates: gatesOf(options),
    };
    const all = await new TargetFinder(this.#workspace, request).find(this.#signalFor(options), {
      usesVariables: true,
    });
    const targets = all.targets.filter(narrowing(push, all.targets, narrowingOf(options)));
    if (targets.length === 0) throw new AstuError("TARGET_INVALID", "no target is left to roll back");
    return await this.#finish(await this.#plan(request, { ...all, targets }, options), options);
  }

  /** As `astu resume -j`: runs what is left of a job, in that job. With nothing left, it gives the job as it is. */
  async resume(id: string, options: PublicResumeOptions = {}): Promise<PublicJob> {
    checkOptions(options, RESUME_RULES);
    const { includeUnreached: unreached = false, includeLost: lost = false, includeFailed: failed } = options;
    const job = this.#named(id);
    const warnings: string[] = [];
    const planned = await planResume(this.#workspace, job, {
      including: { unreached, lost, failed },
      ...narrowingOf(options),
      pace: paceOf(options),
      secrets: {},
      withoutStdin: false,
      warn: (message) => void warnings.push(message),
      signal: this.#signalFor(options),
    });
    checkCount(planned?.plan.targets.length ?? 0, options.confirm);
    if (!planned) return this.job(job.id);
    if (planned.plan.settings.rollout.pause && !options.pause) {
      throw new AstuError("USAGE", `job ${job.id} asks before each wave`, { suggestion: "Give a pause callback." });
    }
    return await this.#finish({ planned, warnings }, options);
  }

  /**
   * The same as events, from `job-start` to `job-end`. The job starts with the first read. Leaving the loop starts
   * nothing new, and waits for the running tasks.
   */
  async *stream(command: string, options: RunOptions): AsyncGenerator<PublicJobEvent, void, undefined> {
    const [queue, drain] = [new EventQueue(), new AbortController()];
    const planned = await this.#planRun(command, options);
    const { job, finished, kill } = await this.#start(planned, options, [queue.listener], drain.signal);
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

  async #planRun(command: string, options: RunOptions): Promise<Planned> {
    checkOptions(options ?? {}, RUN_RULES);
    const found = await this.#resolve(options?.targets, options);
    return await this.#plan(requestOf(runActionOf(command, options), options, this.#access), found, options);
  }

  async #plan(
    request: JobRequest,
    found: FoundTargets,
    options: Pick<RunOptions, "confirm" | "stdin">,
  ): Promise<Planned> {
    checkCount(found.targets.length, options.confirm);
    const warnings = [...found.warnings];
    const warn = (message: string): void => void warnings.push(message);
    return { planned: await planJob(this.#workspace, request, { found, warn, stdin: stdinOf(options) }), warnings };
  }

  async #finish(planned: Planned, options: StartOptions): Promise<PublicJob> {
    const { job, finished } = await this.#start(planned, options, [], new AbortController().signal);
    await finished;
    return job;
  }

  async #start(
    { planned, warnings }: Planned,
    options: StartOptions,
    listeners: readonly Listener[],
    drain: AbortSignal,
  ): Promise<{ readonly job: PublicJob; readonly finished: Promise<void>; readonly kill: AbortSignal }> {
    const { store } = this.#workspace;
    const stored = (): StoredJob => new StoredJob(store, findJob(store(), planned.id), warnings);
    const kill = this.#signalFor(options);
    const pause = new Pause(options.pause, stored, AbortSignal.any([kill, drain]));
    await using held = new AsyncDisposableStack();
    const loaded = held.use(await planned.load(this.#secrets));
    await planned.plan.action.prepare?.();
    kill.throwIfAborted();
    const running = loaded.start({ listeners, drain, kill, mayGoOn: pause.mayGoOn });
    const resources = held.move();
    const finished = running.then(() => pause.rethrow()).finally(() => resources.disposeAsync());
    this.#running.add(finished);
    finished.catch(() => {}).finally(() => this.#running.delete(finished));
    return { job: stored(), finished, kill };
  }

  async #resolve(targets: RunOptions["targets"], options: ResolveOptions): Promise<FoundTargets> {
    const known = typeof targets === "object" && this.#sets.get(targets);
    if (known && (options.exclude ?? options.where ?? options.user ?? options.port) !== undefined) {
      throw new AstuError("USAGE", "a resolved set takes no exclude, where, user or port", {
        suggestion: "Give them to resolve().",
      });
    }
    if (known) return known;
    const request = { targets: targetRequestOf(targets, options, this.#inventory), access: this.#access };
    return await new TargetFinder(this.#workspace, request).find(this.#signalFor(options), { usesVariables: true });
  }

  /** An ID that came out undefined must not come to mean the latest job. */
  #named(id: string): Job {
    if (text(id)) throw new AstuError("USAGE", "no job is named", { suggestion: 'Give its ID, its name or "last".' });
    return findJob(this.#workspace.store(), id);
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

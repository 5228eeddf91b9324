import { join, posix, resolve } from "node:path";
import { AstuError, toAstuError, toFailure } from "../../base/error.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { PullItem } from "../config/model.ts";
import { plainPath } from "../sync/rsync_output.ts";
import { fileName } from "./log_folder.ts";
import { ReplacedFiles } from "./replaced_files.ts";
import type { HeldHost, RunSettings } from "./held_host.ts";
import type { WorkChain, WorkTask } from "./work.ts";

/** A run's pulls: where each lands, so that none takes the place of another, and whether all were made. */
export class Pulls {
  readonly #settings: RunSettings;
  readonly #replaced: ReplacedFiles;
  /** For each item, the tasks with it that have yet to end. */
  readonly #awaited = new Map<PullItem, Set<WorkTask>>();
  /** The latest pull from each host. Two at once could write one file. */
  readonly #latest = new Map<HeldHost, Promise<unknown>>();
  /** The chains that pull to each place. */
  readonly #claims = new Map<string, Set<WorkChain>>();
  /** Whether each item that was tried has matched on some host. */
  readonly #matched = new Map<PullItem, boolean>();
  readonly #places = new Set<string>();

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.#replaced = new ReplacedFiles(settings.replacedDir, settings.notify);
    for (const workTask of settings.work.stages.flat()) {
      const { chain, pull } = workTask;
      for (const item of pull) this.#awaited.set(item, (this.#awaited.get(item) ?? new Set()).add(workTask));
      for (const place of pull.map((item) => this.#placeOf(item))) {
        this.#claims.set(place, (this.#claims.get(place) ?? new Set()).add(chain));
      }
    }
  }

  /** The pull of a task that does nothing else, so that its failure is the task's. */
  async alone(held: HeldHost, task: TaskContext): Promise<void> {
    await this.#pull(this.#settings.work.pull, () => "", held, task);
    const error = this.#takeUnmatched();
    if (error) throw error;
  }

  /**
   * Makes the pulls that waited only for this task, and gives their failure. `ran` is what has run. What
   * several chains pull to one place goes into a folder for each.
   */
  async afterTask(
    workTask: WorkTask,
    ran: ReadonlySet<WorkTask>,
    held: HeldHost | undefined,
    task: TaskContext,
  ): Promise<AstuError | undefined> {
    const { chain, pull } = workTask;
    for (const item of pull) this.#awaited.get(item)!.delete(workTask);
    const due = [...new Set(pull)].filter((item) =>
      !this.#awaited.get(item)!.values().some((other) => other.chain === chain) &&
      ran.values().some((other) => other.chain === chain && other.pull.includes(item))
    );
    if (!held || due.length === 0) return undefined;
    const folderOf = (item: PullItem): string => this.#claims.get(this.#placeOf(item))!.size > 1 ? chain.name : "";
    const error = await this.#after(due, folderOf, held, task);
    const unmatched = this.#takeUnmatched(due.filter((item) => !chain.groupPull?.includes(item)));
    if (unmatched) this.#fail(unmatched, task, held);
    return error ?? unmatched;
  }

  /** What a group may pull from several hosts goes into a folder for each. */
  afterHost(held: HeldHost, task: TaskContext): Promise<AstuError | undefined> {
    const { work, hosts } = this.#settings;
    const several = hosts.length > 1 && work.spread && new Set(work.stages[0].map(({ chain }) => chain)).size > 1;
    return this.#after(work.pull, () => several ? held.host.name : "", held, task);
  }

  /** Once every pull has been made, gives the failure for a pattern that matched on no host. */
  conclude(task: TaskContext): AstuError | undefined {
    const error = this.#takeUnmatched();
    return error && this.#fail(error, task);
  }

  /** Tidies up. In a run that was cut short no task was the last, so patterns may be left to tell of. */
  async close(): Promise<void> {
    await this.#replaced.close();
    const error = this.#takeUnmatched();
    if (error) this.#settings.notify({ type: "pull-failed", error: toFailure(error) });
  }

  #after(
    items: readonly PullItem[],
    folderOf: (item: PullItem) => string,
    held: HeldHost,
    task: TaskContext,
  ): Promise<AstuError | undefined> {
    if (!held.used || task.signal.aborted) return Promise.resolve(undefined);
    const made = Promise.resolve(this.#latest.get(held)).then(() => this.#pull(items, folderOf, held, task))
      .then(() => undefined, (thrown) => this.#fail(toAstuError(thrown), task, held));
    this.#latest.set(held, made);
    return made;
  }

  #fail(thrown: AstuError, task: TaskContext, held?: HeldHost): AstuError {
    const error = toFailure(thrown);
    task.endPhase({ status: "failed", error });
    const message = held ? `${held.host.name}: ${error.message}` : error.message;
    this.#settings.notify({ type: "pull-failed", error: { ...error, message } });
    return thrown;
  }

  async #pull(
    wanted: readonly PullItem[],
    folderOf: (item: PullItem) => string,
    held: HeldHost,
    task: TaskContext,
  ): Promise<void> {
    const { local, pullTo: { cwd }, dryRun, notify } = this.#settings;
    if (wanted.length === 0 || held.host === local) return;
    const items = wanted.map((item) => ({
      src: item.src,
      dest: join(this.#destOf(item), fileName(folderOf(item)).replace(/^\.+$/, "-")),
    }));
    const backups = new Map<string, string>();
    const backupFor = (dest: string): string => backups.set(dest, this.#replaced.newBackup()).get(dest)!;
    const { changes, unmatched, clashes, warnings } = await held.pull({ items, cwd, dryRun, backupFor }, task)
      // One that fails halfway has replaced files too.
      .finally(async () => {
        for (const [dest, backup] of backups) await this.#replaced.sort(dest, backup);
      });
    const files = changes.filter(({ path }) => !path.endsWith("/")).map(({ path }) => plainPath(path));
    if (!dryRun) await this.#replaced.record(files);
    for (const message of warnings) notify({ type: "warning", message });
    if (unmatched.length < items.length) {
      notify({ type: "moved", way: "pull", host: held.host.name, changes, cleared: [] });
    }
    for (const item of wanted) this.#matched.set(item, this.#matched.get(item) || !unmatched.includes(item.src));
    if (unmatched.length > 0) this.#places.add(`${held.host.dir} on ${held.host.name}`);
    if (clashes.length === 0) return;
    throw new AstuError("RSYNC_FAILED", clashes.join("; "), {
      suggestion: "Pull the folders that hold them, or give each a dest of its own.",
    });
  }

  #takeUnmatched(items: readonly PullItem[] = [...this.#matched.keys()]): AstuError | undefined {
    const patterns = items.filter((item) => this.#matched.get(item) === false).map(({ src }) => src);
    for (const item of items) this.#matched.delete(item);
    if (patterns.length === 0) return undefined;
    return new AstuError("FILE_NOT_FOUND", `nothing to pull matches ${patterns.join(", ")}`, {
      suggestion: `Patterns start from ${[...this.#places].join(", ")}.`,
    });
  }

  #destOf({ dest }: PullItem): string {
    const { pullTo } = this.#settings;
    return resolve(pullTo.cwd, dest || pullTo.dest || ".");
  }

  #placeOf(item: PullItem): string {
    return join(this.#destOf(item), item.src.endsWith("/") ? "*" : posix.basename(item.src));
  }
}

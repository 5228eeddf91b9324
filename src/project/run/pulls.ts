import { join, posix, resolve } from "node:path";
import { AstuError, toAstuError, toFailure } from "../../base/error.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { PullItem } from "../config/model.ts";
import { plainPath } from "../sync/rsync_output.ts";
import { fileName } from "./log_folder.ts";
import { ReplacedFiles } from "./replaced_files.ts";
import type { RunSettings, Seat } from "./seat.ts";
import type { Chain, Piece } from "./work.ts";

/** A run's pulls: where each lands, so that none takes the place of another, and whether all were made. */
export class Pulls {
  readonly #settings: RunSettings;
  readonly #replaced: ReplacedFiles;
  /** For each item, the pieces with it that have yet to end. */
  readonly #awaited = new Map<PullItem, Set<Piece>>();
  /** The latest pull from each host. Two at once could write one file. */
  readonly #latest = new Map<Seat, Promise<unknown>>();
  /** The chains that pull to each place. */
  readonly #claims = new Map<string, Set<Chain>>();
  /** Whether each item that was tried has matched on some host. */
  readonly #matched = new Map<PullItem, boolean>();
  readonly #places = new Set<string>();

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.#replaced = new ReplacedFiles(settings.replacedDir, settings.notify);
    for (const piece of settings.work.stages.flat()) {
      const { chain, pull } = piece;
      for (const item of pull) this.#awaited.set(item, (this.#awaited.get(item) ?? new Set()).add(piece));
      for (const place of pull.map((item) => this.#placeOf(item))) {
        this.#claims.set(place, (this.#claims.get(place) ?? new Set()).add(chain));
      }
    }
  }

  /** The pull of a task that does nothing else, so that its failure is the task's. */
  async alone(seat: Seat, task: TaskContext): Promise<void> {
    await this.#pull(this.#settings.work.pull, () => "", seat, task);
    const error = this.#takeUnmatched();
    if (error) throw error;
  }

  /**
   * Makes the pulls that waited only for this piece, and gives their failure. `ran` is what has run of its chain. What
   * several chains pull to one place goes into a folder for each.
   */
  async afterPiece(
    piece: Piece,
    ran: readonly Piece[],
    seat: Seat | undefined,
    task: TaskContext,
  ): Promise<AstuError | undefined> {
    const { chain, pull } = piece;
    for (const item of pull) this.#awaited.get(item)!.delete(piece);
    const due = [...new Set(pull)].filter((item) =>
      !this.#awaited.get(item)!.values().some((other) => other.chain === chain) &&
      ran.some((other) => other.pull.includes(item))
    );
    if (!seat || due.length === 0) return undefined;
    const folderOf = (item: PullItem): string => this.#claims.get(this.#placeOf(item))!.size > 1 ? chain.name : "";
    const error = await this.#after(due, folderOf, seat, task);
    const unmatched = this.#takeUnmatched(due.filter((item) => !chain.groupPull?.includes(item)));
    if (unmatched) this.#fail(unmatched, task, seat);
    return error ?? unmatched;
  }

  /** What a group may pull from several hosts goes into a folder for each. */
  afterHost(seat: Seat, task: TaskContext): Promise<AstuError | undefined> {
    const { work, hosts } = this.#settings;
    const several = hosts.length > 1 && work.spread && new Set(work.stages[0].map(({ chain }) => chain)).size > 1;
    return this.#after(work.pull, () => several ? seat.host.name : "", seat, task);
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
    seat: Seat,
    task: TaskContext,
  ): Promise<AstuError | undefined> {
    if (!seat.used || task.signal.aborted) return Promise.resolve(undefined);
    const made = Promise.resolve(this.#latest.get(seat)).then(() => this.#pull(items, folderOf, seat, task))
      .then(() => undefined, (thrown) => this.#fail(toAstuError(thrown), task, seat));
    this.#latest.set(seat, made);
    return made;
  }

  #fail(thrown: AstuError, task: TaskContext, seat?: Seat): AstuError {
    const error = toFailure(thrown);
    task.endPhase({ status: "failed", error });
    const message = seat ? `${seat.host.name}: ${error.message}` : error.message;
    this.#settings.notify({ type: "pull-failed", error: { ...error, message } });
    return thrown;
  }

  async #pull(
    wanted: readonly PullItem[],
    folderOf: (item: PullItem) => string,
    seat: Seat,
    task: TaskContext,
  ): Promise<void> {
    const { local, pullTo: { cwd }, dryRun, notify } = this.#settings;
    if (wanted.length === 0 || seat.host === local) return;
    const items = wanted.map((item) => ({
      src: item.src,
      dest: join(this.#destOf(item), fileName(folderOf(item)).replace(/^\.+$/, "-")),
    }));
    const backups = new Map<string, string>();
    const backupFor = (dest: string): string => backups.set(dest, this.#replaced.newBackup()).get(dest)!;
    const { changes, unmatched, clashes, warnings } = await seat.pull({ items, cwd, dryRun, backupFor }, task)
      // One that fails halfway has replaced files too.
      .finally(async () => {
        for (const [dest, backup] of backups) await this.#replaced.sort(dest, backup);
      });
    const files = changes.filter(({ path }) => !path.endsWith("/")).map(({ path }) => plainPath(path));
    if (!dryRun) await this.#replaced.record(files);
    for (const message of warnings) notify({ type: "warning", message });
    if (unmatched.length < items.length) {
      notify({ type: "moved", way: "pull", host: seat.host.name, changes, cleared: [] });
    }
    for (const item of wanted) this.#matched.set(item, this.#matched.get(item) || !unmatched.includes(item.src));
    if (unmatched.length > 0) this.#places.add(`${seat.host.dir} on ${seat.host.name}`);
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

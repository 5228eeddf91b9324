import { join, posix, relative, resolve } from "node:path";
import { AstuError, toFailure } from "../../base/error.ts";
import type { TaskContext } from "../../engine/action.ts";
import type { PullItem } from "../config/model.ts";
import { type Change, plainPath } from "../sync/rsync_output.ts";
import { fileName } from "./log_folder.ts";
import type { RunSettings, Seat } from "./seat.ts";
import type { Chain, Piece } from "./work.ts";

/** A run's pulls: where each lands, so that none takes the place of another, and whether all were made. */
export class Pulls {
  readonly #settings: RunSettings;
  readonly #startedAt = Date.now();
  /** The chains that pull to each place. */
  readonly #claims = new Map<string, Set<Chain>>();
  /** Whether each item that was tried has matched on some host. */
  readonly #matched = new Map<PullItem, boolean>();
  readonly #places = new Set<string>();
  #backups = 0;

  constructor(settings: RunSettings) {
    this.#settings = settings;
    for (const { chain, pull } of settings.work.stages.flat()) {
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

  /** What several chains pull to one place goes into a folder for each. */
  afterChain(chain: Chain, ran: readonly Piece[], seat: Seat, task: TaskContext): Promise<void> {
    const folderOf = (item: PullItem): string => this.#claims.get(this.#placeOf(item))!.size > 1 ? chain.name : "";
    return this.#after([...new Set(ran.flatMap(({ pull }) => pull))], folderOf, seat, task);
  }

  /** What a group may pull from several hosts goes into a folder for each. */
  afterHost(seat: Seat, task: TaskContext): Promise<void> {
    const { work, hosts } = this.#settings;
    const several = hosts.length > 1 && work.spread && new Set(work.stages[0].map(({ chain }) => chain)).size > 1;
    return this.#after(work.pull, () => several ? seat.host.name : "", seat, task);
  }

  /** Fails the run for a pattern that matched on no host. */
  conclude(): void {
    const error = this.#takeUnmatched();
    if (error) this.#settings.notify({ type: "pull-failed", error: toFailure(error) });
  }

  async #after(
    items: readonly PullItem[],
    folderOf: (item: PullItem) => string,
    seat: Seat,
    task: TaskContext,
  ): Promise<void> {
    if (!seat.used || task.signal.aborted) return;
    try {
      await this.#pull(items, folderOf, seat, task);
    } catch (thrown) {
      const error = toFailure(thrown);
      task.endPhase({ status: "failed", error });
      const message = `${seat.host.name}: ${error.message}`;
      this.#settings.notify({ type: "pull-failed", error: { ...error, message } });
    }
  }

  async #pull(
    wanted: readonly PullItem[],
    folderOf: (item: PullItem) => string,
    seat: Seat,
    task: TaskContext,
  ): Promise<void> {
    const { local, pullTo: { cwd }, replacedDir, dryRun, notify } = this.#settings;
    if (wanted.length === 0 || seat.host === local) return;
    const items = wanted.map((item) => ({
      src: item.src,
      dest: join(this.#destOf(item), fileName(folderOf(item)).replace(/^\.+$/, "-")),
    }));
    const backups = new Map<string, string>();
    const backupFor = (dest: string): string => backups.set(dest, join(replacedDir, `${++this.#backups}`)).get(dest)!;
    const { changes, unmatched, clashes, warnings } = await seat.pull({ items, cwd, dryRun, backupFor }, task);
    for (const message of [...warnings, ...this.#replacedEdits(changes, backups)]) notify({ type: "warning", message });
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

  /** An earlier result is older than both this one and the run. Anything else may be somebody's work. */
  *#replacedEdits(changes: readonly Change[], backups: ReadonlyMap<string, string>): Iterable<string> {
    for (const path of changes.map((change) => plainPath(change.path))) {
      for (const [dest, folder] of backups) {
        if (relative(dest, path).startsWith("../")) continue;
        const kept = join(folder, relative(dest, path));
        const changed = fileTime(kept);
        if (changed > Math.min(this.#startedAt, fileTime(path))) {
          yield `${path} had changed here, and is kept as ${kept}`;
        }
      }
    }
  }

  #takeUnmatched(): AstuError | undefined {
    const patterns = [...this.#matched].flatMap(([{ src }, matched]) => matched ? [] : [src]);
    this.#matched.clear();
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

/** Not a number where there is no such file. */
function fileTime(path: string): number {
  try {
    const { mtime, isDirectory } = Deno.lstatSync(path);
    return isDirectory ? NaN : mtime!.getTime();
  } catch {
    return NaN;
  }
}

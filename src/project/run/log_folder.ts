import { join } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import type { Listener } from "../../engine/events.ts";
import { exists } from "../../base/files.ts";
import type { LogSettings } from "../config/model.ts";
import type { Notify } from "./notice.ts";

/** TASK-DATE-TIME-JOB. Nothing by another name is ever deleted. */
const RUN_FOLDER = /^(.+)-\d{8}-\d{6}-[0-9a-f]{8}$/;
const DAY_MS = 86_400_000;

/** A folder with a file of output for each subtask of one run. A fault in it is told once, and stops nothing. */
export class LogFolder {
  readonly path: string;
  readonly #settings: LogSettings;
  readonly #notify: Notify;
  readonly #files = new Map<number, Deno.FsFile>();
  #state: "unused" | "used" | "failed" = "unused";

  constructor(settings: LogSettings, name: string, jobId: string, notify: Notify) {
    const time = new Date().toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
    this.path = join(settings.dir, `${fileName(name)}-${time}-${jobId.slice(-8)}`);
    this.#settings = settings;
    this.#notify = notify;
  }

  get written(): boolean {
    return this.#state === "used";
  }

  readonly listener: Listener = (event) =>
    this.#guarded(() => {
      const { id, param = "" } = event.task;
      if (event.type === "sending" && !this.#files.has(id)) {
        Deno.mkdirSync(this.path, { recursive: true, mode: 0o700 });
        this.#state = "used";
        const path = join(this.path, `${id}-${fileName(param)}.log`);
        this.#files.set(id, Deno.openSync(path, { write: true, createNew: true, mode: 0o600 }));
      }
      const file = this.#files.get(id);
      if (event.type === "task-end") file?.close();
      if (event.type !== "output" || !file) return;
      for (let done = 0; done < event.chunk.length;) done += file.writeSync(event.chunk.subarray(done));
    });

  /** Deletes the folders of earlier runs that are past a limit, oldest first, if this run has made one. */
  prune(): void {
    if (!exists(this.path)) return;
    const { dir, keepRuns, keepDays, maxSizeMb } = this.#settings;
    this.#guarded(() => {
      const runs = [...Deno.readDirSync(dir)]
        .filter(({ name, isDirectory }) => isDirectory && RUN_FOLDER.test(name))
        .map(({ name }) => ({ task: RUN_FOLDER.exec(name)![1], ...measure(join(dir, name)) }))
        .sort((a, b) => Number(b.path === this.path) - Number(a.path === this.path) || b.changed - a.changed);
      const counts = new Map<string, number>();
      let total = 0;
      for (const { task, path, changed, bytes } of runs) {
        const count = (counts.get(task) ?? 0) + 1;
        counts.set(task, count);
        const surplus = keepRuns > 0 && count > keepRuns || keepDays > 0 && Date.now() - changed > keepDays * DAY_MS ||
          maxSizeMb > 0 && (total += bytes) > maxSizeMb * 2 ** 20;
        if (surplus && path !== this.path) unlessGone(() => Deno.removeSync(path, { recursive: true }));
      }
    });
  }

  #guarded(work: () => void): void {
    if (this.#state === "failed") return;
    try {
      work();
    } catch (cause) {
      this.#state = "failed";
      const error = new AstuError("STORE_FAILED", `cannot keep logs in ${this.#settings.dir}: ${systemReason(cause)}`, {
        suggestion: "'astu output' still has the output. Check logs.dir, or pass --no-logs.",
      });
      this.#notify({ type: "trouble", error });
    }
  }
}

export function fileName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_.-]/gu, "-").slice(0, 50);
}

function measure(path: string): { path: string; changed: number; bytes: number } {
  const found = { path, changed: 0, bytes: 0 };
  unlessGone(() => {
    for (const { name } of Deno.readDirSync(path)) {
      const { size, mtime, isDirectory } = Deno.lstatSync(join(path, name));
      found.bytes += isDirectory ? measure(join(path, name)).bytes : size;
      found.changed = Math.max(found.changed, mtime?.getTime() ?? 0);
    }
  });
  return found;
}

/** Another run may be pruning too. */
function unlessGone(work: () => void): void {
  try {
    work();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

import { nowMicros } from "../base/time/clock.ts";
import { sleep } from "../base/time/timer.ts";
import type { Listener } from "../engine/events.ts";
import type { OutputPiece } from "../store/output/chunk.ts";
import {
  dataVersion,
  jobProgress,
  outputPast,
  taskEnd,
  type TaskProgress,
  tasksById,
  unfinishedTaskIds,
} from "../store/queries/progress.ts";
import { type Job, type StreamName, STREAMS, type Task } from "../store/records.ts";
import type { Store } from "../store/store.ts";

const POLL_MS = 200;

/**
 * Tells a listener what happens in a job that another process runs, as the store shows it: the start, output and end of
 * each task that has yet to end. It resolves after one last look, once `until` aborts or the job is closed.
 */
export async function followJob(store: Store, job: Job, listener: Listener, until: AbortSignal): Promise<void> {
  const follower = new Follower(store, job, listener);
  let seen: number | undefined;
  for (;; await sleep(POLL_MS, until)) {
    const isLast = until.aborted;
    const version = dataVersion(store);
    if (version === seen && !isLast) continue;
    seen = version;
    if (!await follower.look() || isLast) return;
  }
}

interface Followed extends Record<StreamName, number> {
  task: Task;
}

class Follower {
  readonly #store: Store;
  readonly #job: Job;
  readonly #listener: Listener;
  /** The tasks that have yet to end, each with how it stood at the last look. */
  readonly #unfinished: Map<number, string>;
  /** Those that have started, with the offset that each stream has been told up to. */
  readonly #started = new Map<number, Followed>();

  constructor(store: Store, job: Job, listener: Listener) {
    this.#store = store;
    this.#job = job;
    this.#listener = listener;
    this.#unfinished = new Map(unfinishedTaskIds(store, job).map((id) => [id, ""]));
  }

  /** Tells of all that is new. Returns whether the job is still open. */
  async look(): Promise<boolean> {
    const { open, tasks } = jobProgress(this.#store, this.#job, this.#unfinished.keys());
    const changed = tasks.filter((now) => now.began && standing(now) !== this.#unfinished.get(now.id));
    const current = tasksById(this.#store, this.#job, changed.map(({ id }) => id));
    for (const progress of changed) {
      const task = current.get(progress.id);
      if (!task) continue;
      this.#unfinished.set(task.id, standing(progress));
      const followed = await this.#take(task);
      await (progress.status === "running" ? this.#catchUp(followed, progress) : this.#end(followed));
    }
    return open;
  }

  async #take(task: Task): Promise<Followed> {
    let followed = this.#started.get(task.id);
    if (!followed) {
      this.#started.set(task.id, followed = { task, stdout: 0, stderr: 0 });
      await this.#listener({ type: "task-start", task, at: nowMicros() });
    } else if (followed.task.on.identity !== task.on.identity) {
      followed.task = task;
      await this.#listener({ type: "placed", task });
    }
    return followed;
  }

  /** It stops at the end that was seen, so that a task that never stops printing holds no other back. */
  async #catchUp(followed: Followed, progress: TaskProgress): Promise<void> {
    for (const stream of STREAMS) {
      const [lastStart = -1] = progress[stream] ?? [];
      for (let start = -1; start < lastStart;) {
        const piece = outputPast(this.#store, this.#job, followed.task, stream, followed[stream]);
        if (!piece) break;
        await this.#tell(followed, stream, piece);
        start = piece.start;
      }
    }
  }

  async #end(followed: Followed): Promise<void> {
    const { task } = followed;
    const end = taskEnd(this.#store, this.#job, task);
    if (!end) return;
    for (const stream of STREAMS) for (const piece of end.output(stream)) await this.#tell(followed, stream, piece);
    this.#unfinished.delete(task.id);
    this.#started.delete(task.id);
    await this.#listener({ type: "task-end", task, outcome: end.outcome, phases: end.phases });
  }

  async #tell(followed: Followed, stream: StreamName, { start, bytes }: OutputPiece): Promise<void> {
    const chunk = bytes.subarray(Math.max(followed[stream] - start, 0));
    if (chunk.length === 0) return;
    followed[stream] = start + bytes.length;
    await this.#listener({ type: "output", task: followed.task, stream, chunk });
  }
}

function standing({ status, stdout, stderr }: TaskProgress): string {
  return `${status} ${stdout} ${stderr}`;
}

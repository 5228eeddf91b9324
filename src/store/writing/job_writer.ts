import { AstuError, type Failure, toAstuError } from "../../base/error.ts";
import { targetUri } from "../../targets/format.ts";
import { BodyWriter, type Stored } from "../output/body_writer.ts";
import { cancelPending, closeJob, UNSTART } from "./close_job.ts";
import type { JobLock } from "../job_lock.ts";
import {
  type Cancellation,
  CANCELLATIONS,
  type Detachment,
  type GateProgress,
  type JobTarget,
  type Outcome,
  type PhaseRecord,
  type StreamName,
} from "../records.ts";
import { removeUnusedFiles } from "../output/output_file.ts";
import { discardPartialOutput, keepPartialOutput } from "../output/partial_output.ts";
import { phasesOf } from "../queries/tasks.ts";
import { leavesWork } from "./remaining_work.ts";
import { checkRoom } from "../space/room.ts";
import { addInputs, digest, readInputs } from "./shard_inputs.ts";
import type { Store } from "../store.ts";
import { hasName, targetColumns } from "../target_row.ts";
import { changeStatus, type FinalStatus } from "../task_status.ts";

/** The longest that a result waits for a group to join. */
const GROUP_DELAY_MS = 25;
/** Output that may wait in memory for its commit. */
const GROUP_BYTES = 4 << 20;
const CHECK_ROOM_BYTES = 128 << 10;

const ONE_TASK = "AND job = ? AND id = ?";
/** A lost task that runs again still has the output of its last run. */
const NO_OUTPUT = ["stdout", "stdout_exact", "stderr", "stderr_exact"].map((column) => `${column} = NULL`);
const START = `${changeStatus("running", NO_OUTPUT)} ${ONE_TASK}`;
const PLACE =
  `UPDATE target SET uri = ?, name = ?, one_of_several = ?, ansible = ?, key_file = ?, proxy = ?, identity = ?,
  host = ?, user = ?, ip = ? WHERE (job, number) = (SELECT job, target FROM task WHERE status = 'running' AND NOT sent ${ONE_TASK})`;
const FAIL_AFTER_ALL = `UPDATE task SET status = 'failed', error = ?, error_code = ?, suggestion = ?
  WHERE status = 'complete' ${ONE_TASK}`;
const RESULT = "exitcode error error_code suggestion ended_by stdout stdout_exact stderr stderr_exact phases";
const endAs = (status: FinalStatus): string =>
  `${changeStatus(status, RESULT.split(" ").map((column) => `${column} = ?`))} ${ONE_TASK}`;
const END = { complete: endAs("complete"), failed: endAs("failed"), canceled: endAs("canceled"), lost: endAs("lost") };

export interface EndedTask extends Outcome {
  readonly phases: readonly PhaseRecord[];
  /** Absent where the stream was empty. */
  readonly stdout?: BodyWriter;
  readonly stderr?: BodyWriter;
  /** What an earlier process stored of its output is all that there is. */
  readonly keepsPartial?: boolean;
}

/** A task's phases, as its row holds them. */
export function phasesText(phases: readonly PhaseRecord[]): string {
  return JSON.stringify(
    phases.map(({ phase, startedAt, duration, error, output }) =>
      output
        ? [phase, startedAt, duration, error ?? null, output]
        : [phase, startedAt, duration, ...error === undefined ? [] : [error]]
    ),
  );
}

/** The one writer of a running job. It commits in groups, and holds the job's lock until it is disposed. */
export class JobWriter implements Disposable {
  readonly #store: Store;
  readonly #key: number;
  readonly #lock: JobLock;
  readonly #failed = new AbortController();
  readonly #postponed = new Map<() => void, ReturnType<typeof setTimeout>>();
  #writes: (() => void)[] = [];
  /** The files of streams that have ended. One whose output was there already is not needed. */
  readonly #endedFiles = new Set<string>();
  #mayLeaveFiles = false;
  #bytes = 0;
  #isDurable = false;
  #cancels = 0;
  #uncheckedBytes = 0;
  #commit?: PromiseWithResolvers<void>;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(store: Store, key: number, lock: JobLock) {
    this.#store = store;
    this.#key = key;
    this.#lock = lock;
  }

  /** Aborts, with an `AstuError`, when a commit fails. Nothing is written after that. */
  get failed(): AbortSignal {
    return this.#failed.signal;
  }

  /** With `keepsOutput`, its own work is done, and only its gates are left. */
  start(task: number, keepsOutput = false): void {
    this.#enqueue(() => this.#update(keepsOutput ? `${changeStatus("running")} ${ONE_TASK}` : START, task));
  }

  /** Resolves once it is on the disk, and only then may a hook be sent. */
  noteGates(task: number, progress: GateProgress): Promise<void> {
    this.#enqueue(() => this.#update(`UPDATE task SET gates = ? WHERE 1 ${ONE_TASK}`, task, JSON.stringify(progress)));
    return this.committed(true);
  }

  /** Adds phases to a task that was complete, and fails it if they found that it is not. */
  amend(task: number, phases: readonly PhaseRecord[], error?: Failure): void {
    const { database } = this.#store;
    this.#enqueue(() => {
      const row = database.get<{ phases: string | null }>(
        `SELECT phases FROM task WHERE 1 ${ONE_TASK}`,
        this.#key,
        task,
      )!;
      this.#update(
        `UPDATE task SET phases = ? WHERE 1 ${ONE_TASK}`,
        task,
        phasesText([...phasesOf(row.phases), ...phases]),
      );
      if (error) this.#update(FAIL_AFTER_ALL, task, error.message, error.code, error.suggestion ?? null);
    });
  }

  /** Gives a task that is running, unsent and alone on its target another target. */
  place(task: number, on: JobTarget): void {
    const { target, identity, host = null, user = null, ip = null } = on;
    this.#enqueue(() => {
      this.#update(PLACE, task, targetUri(target), ...targetColumns(target), identity, host, user, ip);
      if (hasName(on)) this.#store.database.run("UPDATE job SET has_names = 1 WHERE key = ?", this.#key);
    });
  }

  /** Resolves once the mark is committed, and only then may the command be sent. */
  markSent(task: number, detached?: Detachment): Promise<void> {
    const mark = `UPDATE task SET sent = 1, folder = ?, phases = ? WHERE status = 'running' ${ONE_TASK}`;
    this.#enqueue(() =>
      this.#update(mark, task, detached?.folder ?? null, detached ? phasesText(detached.phases) : null)
    );
    return this.committed(detached !== undefined);
  }

  /** Resolves once all that has been written so far is committed. What is `durable` outlasts a power cut. */
  committed(durable: boolean): Promise<void> {
    if (this.failed.aborted) return Promise.reject(this.failed.reason);
    if (!this.#commit) {
      this.#commit = Promise.withResolvers();
      // Every task that gets this far in the same turn of the event loop joins the group.
      setImmediate(() => this.#flush());
    }
    const { promise } = this.#commit;
    this.#isDurable ||= durable;
    // A transaction that changes nothing would not flush those before it.
    if (durable && this.#writes.length === 0) {
      this.#enqueue(() => this.#store.database.run("UPDATE job SET cancels = cancels + 1 WHERE key = ?", this.#key));
    }
    return promise;
  }

  /** What `cancel` has asked of tasks, if that may have changed. Those that are pending become canceled. */
  takeCancellations(): Map<number, Cancellation> | undefined {
    const { database } = this.#store;
    if (this.failed.aborted) return undefined;
    const { cancels = 0 } = database.get<{ cancels: number }>("SELECT cancels FROM job WHERE key = ?", this.#key) ?? {};
    if (cancels === this.#cancels) return undefined;
    this.#cancels = cancels;
    const rows = database.all<{ id: number; cancel: number }>(
      "SELECT id, cancel FROM task WHERE job = ? AND cancel",
      this.#key,
    );
    this.#enqueue(() => rows.forEach(({ id }) => cancelPending(this.#store, this.#key, id)));
    return new Map(rows.map(({ id, cancel }) => [id, CANCELLATIONS[cancel - 1]]));
  }

  /** Starts the stored form of one stream. */
  body(task: number, stream: StreamName): BodyWriter {
    this.#mayLeaveFiles = true;
    return new BodyWriter(
      this.#store.database,
      this.#key,
      (write, bytes) => this.#enqueue(write, bytes),
      (draft) => this.#update(`UPDATE task SET ${stream} = ? WHERE status = 'running' ${ONE_TASK}`, task, draft),
    );
  }

  /** Calls `write` after a time, or before that if the writer ends. Returns the function that calls it off. */
  later(milliseconds: number, write: () => void): () => void {
    const callOff = (): void => {
      clearTimeout(this.#postponed.get(call));
      this.#postponed.delete(call);
    };
    const call = (): void => {
      callOff();
      write();
    };
    this.#postponed.set(call, setTimeout(call, milliseconds));
    return callOff;
  }

  /** Deletes what an earlier process stored of a detached task's output, which is about to arrive again. */
  discardPartial(task: number): void {
    this.#enqueue(() => discardPartialOutput(this.#store.database, this.#key, task));
  }

  end(task: number, result: EndedTask): void {
    const columns = (stored?: Stored) => [stored?.body ?? null, stored?.exact ?? null];
    this.#enqueue(() => {
      if (result.keepsPartial) keepPartialOutput(this.#store.database, this.#key, task);
      this.#update(
        END[result.status],
        task,
        result.exitcode ?? null,
        result.error?.message ?? null,
        result.error?.code ?? null,
        result.error?.suggestion ?? null,
        result.endedBy ?? null,
        ...result.keepsPartial
          ? this.#streamsOf(task)
          : [...columns(result.stdout?.commit()), ...columns(result.stderr?.commit())],
        phasesText(result.phases),
      );
      for (const body of [result.stdout, result.stderr]) if (body?.file) this.#endedFiles.add(body.file);
    }, (result.stdout?.heldBytes ?? 0) + (result.stderr?.heldBytes ?? 0));
  }

  /** Whether a resume could run any task, once all that are running have ended. */
  leavesWork(): boolean {
    this.#flush();
    return this.failed.aborted || leavesWork(this.#store.database, this.#key);
  }

  /** Whether it is a shard whose stdin has yet to be noted, for `import` to compare with the others'. */
  get awaitsStdin(): boolean {
    return this.#fingerprint !== undefined && readInputs(this.#store.database, this.#key).stdin === undefined;
  }

  /** Takes a hash of all its stdin, or "" for none. */
  noteStdin(hash: string): void {
    const stdin = digest(hash, this.#fingerprint!);
    this.#enqueue(() => addInputs(this.#store.database, this.#key, { stdin }));
  }

  get #fingerprint(): string | undefined {
    const sql = "SELECT run ->> 'fingerprint' AS fingerprint FROM job WHERE key = ? AND shard NOTNULL";
    return this.#store.database.get<{ fingerprint: string }>(sql, this.#key)?.fingerprint;
  }

  /** Commits what is left of a detached job, and gives whether some of its tasks have yet to end. */
  leaveOpen(cancelsPending: boolean): boolean {
    const { database } = this.#store;
    this.#isDurable = true;
    this.#enqueue(() => {
      database.run(UNSTART, this.#key);
      if (cancelsPending) cancelPending(this.#store, this.#key);
    });
    this.#flush();
    this.failed.throwIfAborted();
    return Boolean(database.get("SELECT 1 FROM task WHERE job = ? AND status IN ('pending', 'running')", this.#key));
  }

  /** Commits what is left, and stores the tasks that never started as canceled. Throws if any commit failed. */
  finish(): void {
    for (const call of this.#postponed.keys()) call();
    this.#enqueue(() => {
      closeJob(this.#store, this.#key);
      this.#lock.keepHolding();
    });
    this.#flush();
    this.failed.throwIfAborted();
  }

  [Symbol.dispose](): void {
    for (const call of this.#postponed.keys()) call();
    this.#flush();
    if (this.#mayLeaveFiles) this.#removeFiles();
    this.#lock[Symbol.dispose]();
  }

  #removeFiles(names?: Iterable<string>): void {
    try {
      removeUnusedFiles(this.#store.database, (job) => job === this.#key, names);
    } catch { /* No result depends on it, and `gc` takes what is left. */ }
    this.#endedFiles.clear();
  }

  #streamsOf(task: number): (number | Uint8Array | null)[] {
    const sql = `SELECT stdout, stdout_exact, stderr, stderr_exact FROM task WHERE 1 ${ONE_TASK}`;
    return Object.values(this.#store.database.get<Record<string, number | Uint8Array | null>>(sql, this.#key, task)!);
  }

  #update(sql: string, task: number, ...values: (string | number | Uint8Array | null)[]): void {
    if (this.#store.database.run(sql, ...values, this.#key, task).changes === 1) return;
    throw new AstuError("STORE_FAILED", `task ${task} is not in the state that this process left it in`, {
      suggestion: "Something else changed the database while the job ran. 'astu tasks' shows what is stored.",
    });
  }

  #enqueue(write: () => void, bytes = 0): void {
    if (this.failed.aborted) return;
    this.#writes.push(write);
    this.#bytes += bytes;
    if (this.#bytes >= GROUP_BYTES) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), GROUP_DELAY_MS);
  }

  #flush(): void {
    const writes = this.#writes;
    const commit = this.#commit;
    const transaction = this.#isDurable ? "durableTransaction" : "transaction";
    const isBulky = this.#bytes >= GROUP_BYTES / 4;
    this.#uncheckedBytes += this.#bytes;
    clearTimeout(this.#timer);
    this.#writes = [];
    this.#bytes = 0;
    this.#isDurable = false;
    this.#commit = this.#timer = undefined;
    if (writes.length === 0) return commit?.resolve();
    try {
      if (this.#uncheckedBytes >= CHECK_ROOM_BYTES) {
        checkRoom(this.#store.database.path, this.#uncheckedBytes);
        this.#uncheckedBytes = 0;
      }
      this.#store.database[transaction](() => writes.forEach((write) => write()));
      commit?.resolve();
      if (isBulky) this.#store.database.syncLogAhead();
      if (this.#endedFiles.size > 0) this.#removeFiles(this.#endedFiles);
    } catch (error) {
      this.#failed.abort(toAstuError(error));
      commit?.reject(this.failed.reason);
    }
  }
}

import { sleep } from "../../base/time/timer.ts";
import { filesIn, type ListedFile, removeFile } from "../data_folder.ts";
import { type Database, isOutOfSpace } from "../database.ts";
import { GcSteps } from "./gc_steps.ts";
import { isInUse } from "../job_lock.ts";
import { removeUnusedFiles } from "../output/output_file.ts";
import { forgetTerminals } from "../queries/latest_job.ts";
import { fillReserve } from "./room.ts";
import { scrub } from "./scrub.ts";
import type { Store } from "../store.ts";

/** How long to wait for the readers that began before the deletion, and so still need what was deleted. */
const READERS_PATIENCE_MS = 5000;

export interface Collected {
  readonly jobIds: readonly string[];
  /** Old enough, but a process is still running them or reporting on them. */
  readonly runningJobIds: readonly string[];
  readonly logs: number;
  /** In a dry run, only what outputs and files take. */
  readonly bytes: number;
  /** Another process is still reading the database as it was, so what was deleted is not yet out of its files. */
  readonly lingers: boolean;
}

export interface Collection {
  /** Microseconds since 1970. Jobs that started then or earlier go. */
  readonly cutoff: number;
  readonly dryRun: boolean;
  /** The run that is asking, whose log stays. */
  readonly runId: string;
  /** Ends it between two steps. */
  readonly signal?: AbortSignal;
}

interface JobRow {
  key: number;
  id: string;
}

interface RunFile extends ListedFile {
  readonly runId: string;
}

/** Erases old jobs, with their outputs, spools and logs, and gives the space back. It never takes a job in use. */
export async function collectGarbage(store: Store, collection: Collection): Promise<Collected> {
  const { cutoff, dryRun, runId, signal } = collection;
  const { database, folder } = store;
  const steps = new GcSteps(store, signal);
  const before = databaseBytes(database);
  database.script("PRAGMA secure_delete = ON");
  const old = database.all<JobRow>("SELECT key, id FROM job WHERE started_at <= ? ORDER BY key", cutoff);
  const taken: JobRow[] = [];
  const running: JobRow[] = [];
  const sizes = new Map<string, number>();
  const take = ({ path, size }: RunFile): void => {
    if (!dryRun) removeFile(path);
    sizes.set(path, size);
  };
  const logs = runFiles(folder.logs);
  // Files go first: on a full disk, they make room. A job's own are made under the write lock.
  database.transaction(() =>
    [...logs, ...runFiles(folder.jobs)].filter(leftoverTest(database, cutoff, runId)).forEach(take)
  );
  const logsOf = Map.groupBy(logs, (file) => file.runId);
  while (old.length > 0) {
    const inUse = await steps.once((size) => {
      const filesOf = Map.groupBy(runFiles(folder.jobs), (file) => file.runId);
      return old.slice(0, size).map(({ key, id }) => {
        if (awaitsCollection(database, key) || isInUse(filesOf.get(id) ?? [])) return true;
        [...filesOf.get(id) ?? [], ...logsOf.get(id) ?? []].forEach(take);
        if (!dryRun) database.run("DELETE FROM job WHERE key = ?", key);
        return false;
      });
    });
    for (const [at, job] of old.splice(0, inUse.length).entries()) (inUse[at] ? running : taken).push(job);
  }

  const { lingers, bytes: fileBytes } = dryRun ? { lingers: false, bytes: 0 } : await sweep(store, steps);
  const storeBytes = dryRun ? bytesOnlyOf(database, taken) : Math.max(before - databaseBytes(database), 0);
  const ids = (jobs: JobRow[]): string[] => jobs.map(({ id }) => id);
  return {
    jobIds: ids(taken),
    runningJobIds: ids(running),
    logs: [...sizes.keys()].filter((path) => path.endsWith(".log")).length,
    bytes: sizes.values().reduce((sum, size) => sum + size, storeBytes + fileBytes),
    lingers,
  };
}

/** A detached job runs on with no process here. */
function awaitsCollection(database: Database, key: number): boolean {
  return database.get("SELECT 1 FROM job WHERE key = ? AND open AND detached", key) !== undefined;
}

/** Erases all that no job has, which may be what an interrupted `gc` left. Gives the size of its files, and whether a copy remains. */
async function sweep(store: Store, steps: GcSteps): Promise<{ bytes: number; lingers: boolean }> {
  const { database, folder } = store;
  await deleteRowsWithoutJob(database, steps);
  await deleteUnusedBodies(database, steps);
  await giveSpaceBack(database, steps);
  forgetTerminals(store);
  const deadline = Date.now() + READERS_PATIENCE_MS;
  let scrubbed: boolean;
  while (!(scrubbed = scrub(database)) && Date.now() < deadline) await sleep(10);
  const files = removeUnusedFiles(database, (job) => !database.get("SELECT 1 FROM job WHERE key = ? AND open", job));
  try {
    if (steps.tight) fillReserve(folder);
  } catch (error) {
    if (!isOutOfSpace(error)) throw error;
  }
  return { bytes: files.bytes, lingers: files.lingers || !scrubbed };
}

/** No query finds these, and no later job gets their key. */
async function deleteRowsWithoutJob(database: Database, steps: GcSteps): Promise<void> {
  for (const [table, column] of [["task", "id"], ["target", "number"], ["part", "shard"]]) {
    const [keys] = database.columns<[number]>(
      ["job"],
      `(SELECT DISTINCT job FROM ${table}) WHERE job NOT IN (SELECT key FROM job)`,
    );
    const some = `SELECT job, ${column} FROM ${table} WHERE job IN (SELECT value FROM json_each(?)) LIMIT ?`;
    await steps.repeat((size) =>
      database.run(`DELETE FROM ${table} WHERE (job, ${column}) IN (${some})`, JSON.stringify(keys), size * 256).changes
    );
  }
}

const usedBodies = (condition: string): string =>
  `SELECT stdout FROM task WHERE stdout NOTNULL AND ${condition}
   UNION SELECT stderr FROM task WHERE stderr NOTNULL AND ${condition}
   UNION SELECT atom FROM task, json_tree(attempts)
     WHERE attempts NOTNULL AND key IN ('stdout', 'stderr') AND atom NOTNULL AND ${condition}`;

async function deleteUnusedBodies(database: Database, steps: GcSteps): Promise<void> {
  // Without its hash, no job that is running can come to share a body while it is deleted bit by bit.
  await steps.repeat((size) =>
    database.run(
      `UPDATE body SET hash = NULL, writer = NULL WHERE id IN (SELECT id FROM body WHERE
         iif(hash NOTNULL, id NOT IN (${
        usedBodies("1")
      }), writer NOTNULL AND writer NOT IN (SELECT key FROM job WHERE open))
       LIMIT ?)`,
      16 * size ** 2,
    ).changes
  );
  // The newest first, as the file can shrink only at its end.
  const unused = "SELECT id FROM body WHERE hash ISNULL AND writer ISNULL ORDER BY id DESC LIMIT ?1";
  const someChunks = `SELECT rowid FROM chunk WHERE body IN (${unused}) ORDER BY body DESC, number DESC LIMIT ?1`;
  const deleteSome = (size: number): number =>
    database.run(`DELETE FROM chunk WHERE rowid IN (${someChunks})`, size).changes +
    database.run(`DELETE FROM body WHERE id IN (${unused}) AND NOT EXISTS (SELECT 1 FROM chunk WHERE body = id)`, size)
      .changes;
  while (await steps.once(deleteSome) > 0) if (steps.tight) await giveSpaceBack(database, steps);
}

function giveSpaceBack(database: Database, steps: GcSteps): Promise<void> {
  const free = (): number => database.get<{ freelist_count: number }>("PRAGMA freelist_count")!.freelist_count;
  return steps.repeat((size) => {
    const before = free();
    // It frees one page for each row that is read from it.
    database.all(`PRAGMA incremental_vacuum(${size * 16})`);
    return before - free();
  });
}

function bytesOnlyOf(database: Database, jobs: readonly JobRow[]): number {
  const keys = jobs.map(({ key }) => key).join();
  return database.get<{ bytes: number }>(
    `SELECT total(coalesce(size, length(data))) AS bytes FROM chunk
     WHERE body IN (${usedBodies(`job IN (${keys})`)}) AND body NOT IN (${usedBodies(`job NOT IN (${keys})`)})`,
  )!.bytes;
}

function databaseBytes(database: Database): number {
  return database.get<{ bytes: number }>(
    "SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size",
  )!.bytes;
}

/** Picks the files of old runs that are no job, such as the log of a query. */
function leftoverTest(database: Database, cutoff: number, runId: string): (file: RunFile) => boolean {
  const jobs = database.all<{ id: string; open: number; opened_at: number }>("SELECT id, open, opened_at FROM job");
  const kept = new Set([runId, ...jobs.map(({ id }) => id)]);
  // A resume writes to a log that is not named for its job.
  const unchangedSince = jobs.reduce((time, job) => job.open ? Math.min(time, job.opened_at - 1e6) : time, cutoff);
  return (file) => !kept.has(file.runId) && file.changedAt <= unchangedSince;
}

/** Only files that are named for a run: whatever else is in the folder is not gc's to take. */
function runFiles(folder: string): RunFile[] {
  return filesIn(folder).flatMap((file) => {
    const runId = /^([\da-f-]{36})\.(?:log|lock|stdin|options|[\da-f-]+\.held)(?:(?:\.\d+)?\.part)?$/.exec(file.name)
      ?.[1];
    return runId ? [{ ...file, runId }] : [];
  });
}

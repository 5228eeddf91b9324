import { sleep } from "../base/timer.ts";
import { closeIfAbandoned } from "./close_job.ts";
import { removeFile } from "./data_folder.ts";
import type { Database } from "./database.ts";
import type { Store } from "./store.ts";

/** Work is done in steps of about this many bytes, so that a running job never waits long for the write lock. */
const STEP_CHUNKS = 64;
const STEP_PAGES = 4096;

export interface Collected {
  readonly jobIds: readonly string[];
  /** Old enough, but still running. */
  readonly runningJobIds: readonly string[];
  readonly logs: number;
  /** In a dry run, only what outputs and files take. */
  readonly bytes: number;
}

export interface Collection {
  /** Microseconds since 1970. Jobs that started then or earlier go. */
  readonly cutoff: number;
  readonly dryRun: boolean;
  /** The run that is asking, whose log stays. */
  readonly runId: string;
}

interface JobRow {
  key: number;
  id: string;
}

/** Deletes old jobs, with their outputs, spools and logs, and gives the space back. It never takes a running job. */
export async function collectGarbage(store: Store, { cutoff, dryRun, runId }: Collection): Promise<Collected> {
  const { database, folder } = store;
  const before = databaseBytes(database);
  const old = database.all<JobRow>("SELECT key, id FROM job WHERE started_at <= ? ORDER BY key", cutoff);
  const taken: JobRow[] = [];
  const running: JobRow[] = [];
  const files: RunFile[] = [];
  const take = (file: RunFile): void => {
    if (!dryRun) removeFile(file.path);
    files.push(file);
  };
  const filesByRun = Map.groupBy([...filesIn(folder.logs), ...filesIn(folder.jobs)], (file) => file.runId);
  // Files go first: on a full disk, they make the room that deleting rows needs.
  for (const file of [...filesByRun.values()].flat().filter(leftoverTest(database, cutoff, runId))) take(file);
  for (const job of old) {
    database.transaction(() => {
      if (!closeIfAbandoned(store, job.key)) return running.push(job);
      filesByRun.get(job.id)?.forEach(take);
      if (!dryRun) deleteJob(database, job.key);
      return taken.push(job);
    });
    if (!dryRun) await sleep(0);
  }

  const logs = files.filter(({ path }) => path.endsWith(".log"));
  const fileBytes = files.reduce((sum, { size }) => sum + size, 0);
  if (!dryRun) await deleteUnusedBodies(database);
  const storeBytes = dryRun ? bytesOnlyOf(database, taken) : Math.max(before - databaseBytes(database), 0);
  const ids = (jobs: JobRow[]): string[] => jobs.map(({ id }) => id);
  return { jobIds: ids(taken), runningJobIds: ids(running), logs: logs.length, bytes: fileBytes + storeBytes };
}

function deleteJob(database: Database, key: number): void {
  database.run("DELETE FROM task WHERE job = ?", key);
  database.run("DELETE FROM target WHERE job = ?", key);
  database.run("DELETE FROM part WHERE job = ?", key);
  database.run("DELETE FROM job WHERE key = ?", key);
}

const usedBodies = (condition: string): string =>
  `SELECT stdout FROM task WHERE stdout NOTNULL AND ${condition}
   UNION SELECT stderr FROM task WHERE stderr NOTNULL AND ${condition}`;

async function deleteUnusedBodies(database: Database): Promise<void> {
  // Without its hash, no job that is running can come to share a body while it is deleted bit by bit.
  database.transaction(() =>
    database.run(
      `UPDATE body SET hash = NULL, writer = NULL WHERE CASE WHEN hash NOTNULL THEN id NOT IN (${usedBodies("1")})
       ELSE writer NOT IN (SELECT key FROM job WHERE open) END`,
    )
  );
  const unused = "hash ISNULL AND writer ISNULL";
  const step = (sql: string): number => database.transaction(() => database.run(sql).changes);
  const someChunks = `SELECT chunk.rowid FROM body JOIN chunk ON body = id WHERE ${unused} LIMIT ${STEP_CHUNKS}`;
  for (let steps = 1; step(`DELETE FROM chunk WHERE rowid IN (${someChunks})`) > 0; steps++) {
    step(`DELETE FROM body WHERE id IN (SELECT id FROM (SELECT id FROM body WHERE ${unused} LIMIT ${STEP_CHUNKS})
          WHERE NOT EXISTS (SELECT 1 FROM chunk WHERE body = id))`);
    if (steps % 4 === 0) await sleep(0);
  }
  step(`DELETE FROM body WHERE ${unused} AND NOT EXISTS (SELECT 1 FROM chunk WHERE body = id)`);

  const freePages = database.get<{ freelist_count: number }>("PRAGMA freelist_count")!.freelist_count;
  for (let freed = 0; freed < freePages; freed += STEP_PAGES) {
    // It frees one page for each row that is read from it.
    database.all(`PRAGMA incremental_vacuum(${STEP_PAGES})`);
    await sleep(0);
  }
  database.shrinkLog();
}

function bytesOnlyOf(database: Database, jobs: readonly JobRow[]): number {
  const keys = jobs.map(({ key }) => key).join();
  return database.get<{ bytes: number }>(
    `SELECT total(length(data)) AS bytes FROM chunk
     WHERE body IN (${usedBodies(`job IN (${keys})`)}) AND body NOT IN (${usedBodies(`job NOT IN (${keys})`)})`,
  )!.bytes;
}

function databaseBytes(database: Database): number {
  return database.get<{ bytes: number }>(
    "SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size",
  )!.bytes;
}

interface RunFile {
  readonly path: string;
  readonly runId: string;
  readonly size: number;
  readonly changedAt: number;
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
function filesIn(folder: string): RunFile[] {
  const files: RunFile[] = [];
  const ignoreMissing = (work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  };
  ignoreMissing(() => {
    for (const { name } of Deno.readDirSync(folder)) {
      const runId = /^([\da-f-]{36})\.(?:log|stdin|stdin\.part)$/.exec(name)?.[1];
      if (!runId) continue;
      ignoreMissing(() => {
        const { size, mtime } = Deno.lstatSync(`${folder}/${name}`);
        files.push({ path: `${folder}/${name}`, runId, size, changedAt: Number(mtime) * 1000 });
      });
    }
  });
  return files;
}

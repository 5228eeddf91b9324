import { AstuError } from "../../base/error.ts";
import { uuidV7 } from "../../base/uuid.ts";
import { NEXT_TURN } from "../writing/create_job.ts";
import { noteLatestJob } from "../queries/latest_job.ts";
import type { Shard } from "../records.ts";
import { fillReserve } from "../space/room.ts";
import type { Store } from "../store.ts";
import type { Part } from "./format.ts";
import type { Lines } from "./lines.ts";
import { checkOneSitting, matchInputs } from "./one_run.ts";
import { readStreams } from "./read_streams.ts";
import { removePart, settleJob, storePart } from "./store_part.ts";

/** What became of one stream. */
export interface Arrival {
  readonly file: string;
  /** The job as it ran. */
  readonly sourceId: string;
  readonly shard?: Shard;
  /** The job here that holds it. */
  readonly jobId: string;
  /** `outdated` is an export from before a resume whose own export is here. */
  readonly result: "added" | "updated" | "unchanged" | "outdated";
}

interface Home extends Pick<Arrival, "jobId" | "result"> {
  readonly key: number;
}

/** Imports every stream of these files, or if anything is wrong with one, none. `runName` replaces the shards' own. */
export function importJobs(store: Store, files: Iterable<Lines>, runName?: string): Arrival[] {
  const { database } = store;
  const arrivals: Arrival[] = [];
  const changed = new Set<number>();
  const grown = new Set<number>();
  fillReserve(store.folder);
  database.durableTransaction(() => {
    for (const lines of files) {
      for (const { part: given, entries } of readStreams(lines)) {
        const part = renamed(given, runName);
        if (runName && part.shard) leaveUnnamedRun(store, part, changed);
        const { key, jobId, result } = knownHome(store, part, lines.name) ?? newHome(store, part, lines.name);
        if (result === "added" || result === "updated") {
          matchInputs(store, key, part, lines.name);
          if (result === "added") grown.add(key);
          storePart(store, key, { part, entries });
          database.run(`UPDATE job SET turn = ${NEXT_TURN}, name = coalesce(name, ?) WHERE key = ?`, part.name, key);
          changed.add(key);
        } else for (const _entry of entries) { /* A damaged file is refused even where it is not needed. */ }
        arrivals.push({ file: lines.name, sourceId: part.id, shard: part.shard, jobId, result });
      }
    }
    for (const key of grown) checkOneSitting(store, key);
    for (const key of changed) settleJob(store, key);
  });
  const latest = arrivals.findLast(({ result }) => result === "added" || result === "updated");
  if (latest) {
    noteLatestJob(store, latest.jobId);
    database.shrinkLog();
  }
  return arrivals;
}

/** A shard that came without a name moves to the run that is now named, unless what is here of it is later. */
function leaveUnnamedRun(store: Store, { id, resumes }: Part, changed: Set<number>): void {
  const known = store.database.get<{ key: number; shard: number }>(
    `SELECT key, part.shard FROM part JOIN job ON key = part.job
     WHERE part.id = ? AND part.resumes <= ? AND run NOTNULL AND run ->> 'name' ISNULL`,
    id,
    resumes,
  );
  if (!known) return;
  removePart(store, known.key, known.shard);
  changed.add(known.key);
}

function renamed(part: Part, name: string | undefined): Part {
  const { shard } = part;
  return shard && name ? { ...part, shard: { ...shard, run: { ...shard.run, name } } } : part;
}

/** Where this very job is already. A shard that ran here is merged like any other, and stays as a job of its own too. */
function knownHome({ database }: Store, part: Part, file: string): Home | undefined {
  const known = database.get<{ key: number; jobId: string; resumes: number; opened_at: number; same: number }>(
    `SELECT key, job.id AS jobId, part.resumes, part.opened_at,
       action = ? AND command = ? AND part.shard = ? AND json_remove(run, '$.name') IS json_remove(?, '$.name')
         AND (run NOTNULL OR (target_count = ? AND task_count = ?)) AS same
     FROM part JOIN job ON key = part.job WHERE part.id = ?`,
    ...[part.action, part.command, part.shard?.index ?? 0, runText(part), part.targetCount, part.taskCount, part.id],
  );
  if (!known) {
    const own = database.get<{ key: number; resumes: number }>("SELECT key, resumes FROM job WHERE id = ?", part.id);
    if (!own || part.shard) return undefined;
    if (part.resumes > own.resumes) throw diverged(part, file);
    return { key: own.key, jobId: part.id, result: part.resumes < own.resumes ? "outdated" : "unchanged" };
  }
  const { key, jobId, resumes, opened_at, same } = known;
  if (!same || (part.resumes === resumes && part.openedAt !== opened_at)) throw diverged(part, file);
  return { key, jobId, result: part.resumes > resumes ? "updated" : part.resumes < resumes ? "outdated" : "unchanged" };
}

/** The job of its run's other shards, or else a new one. */
function newHome({ database }: Store, part: Part, file: string): Home {
  const { action, command, shard } = part;
  const run = database.get<{ key: number; jobId: string; rival: string | null }>(
    `SELECT key, id AS jobId, (SELECT part.id FROM part WHERE job = key AND part.shard = ?) AS rival
     FROM job WHERE imported AND run = ? AND action = ? AND command = ?`,
    ...[shard?.index ?? 0, runText(part), action, command],
  );
  if (run?.rival) throw ranTwice(part, run.rival, file);
  if (run) return { key: run.key, jobId: run.jobId, result: "added" };
  const jobId = shard ? uuidV7() : part.id;
  const { id: key } = database.run(
    `INSERT INTO job (id, action, command, fields, run, imported, settings, started_at, opened_at, turn, open,
       target_count, task_count, has_names, has_params) VALUES (?, ?, ?, ?, ?, 1, 'null', 0, 0, 0, 0, ?, ?, 0, 0)`,
    ...[jobId, action, command, JSON.stringify(part.fields), runText(part), part.targetCount, part.taskCount],
  );
  return { key, jobId, result: "added" };
}

function runText({ shard }: Part): string | null {
  return shard ? JSON.stringify(shard.run) : null;
}

function ranTwice({ id, shard }: Part, rival: string, file: string): AstuError {
  const which = `shard ${shard!.index}/${shard!.run.count}`;
  return new AstuError(
    "SHARD_CONFLICT",
    `cannot import ${file}: jobs ${id} and ${rival} are both ${which} of one run`,
    {
      suggestion: "Nothing was imported. Either that shard ran twice, or these are two runs of one command. " +
        "Import the other run's files by themselves, with --shard-run NAME to keep them apart.",
      details: { file, job_ids: [id, rival], shard: shard!.index },
    },
  );
}

function diverged({ id }: Part, file: string): AstuError {
  return new AstuError("SHARD_CONFLICT", `cannot import ${file}: job ${id} is here already, with another history`, {
    suggestion: "Nothing was imported. It may have been resumed in a copy of its data folder. " +
      "Import this file into another --data-dir.",
    details: { file, job_ids: [id] },
  });
}

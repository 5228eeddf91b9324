import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { AstuError } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { TOKENS } from "../../base/tokens.ts";
import { BodyReader } from "../output/body_reader.ts";
import type { Database } from "../database.ts";
import { type StoredAttempt, storedAttempts } from "../queries/attempts.ts";
import { targetsByNumber } from "../queries/job_targets.ts";
import { phasesOf } from "../queries/tasks.ts";
import type { Job, StreamName } from "../records.ts";
import { WITH_TARGET } from "../queries/selection.ts";
import { type InputDigests, readInputs } from "../writing/shard_inputs.ts";
import type { Store } from "../store.ts";
import { EXPORT_VERSION, FORMAT } from "./format.ts";

const PAGE = 2000;

interface PartRow {
  shard: number | null;
  id: string;
  started_at: number;
  opened_at: number;
  resumes: number;
}

interface TaskRow extends StoredAttempt {
  id: number;
  number: number;
  place: number | null;
  param: string | null;
  attempts: string | null;
}

/** The lines of a job's export. A merged job gives one whole stream for each of its shards. */
export function* exportJob(store: Store, job: Job): Iterable<string> {
  const { database } = store;
  using _moment = database.snapshot();
  if (!database.get("SELECT 1 FROM job WHERE key = ? AND NOT open", job.key)) {
    throw new AstuError("LOCK_HELD", `job ${job.id} is still running`, { suggestion: "Export it when it has ended." });
  }
  const from = job.imported ? "part WHERE job = ? ORDER BY shard" : "job WHERE key = ?";
  for (const part of database.all<PartRow>(`SELECT shard, id, started_at, opened_at, resumes FROM ${from}`, job.key)) {
    const checksum = createHash("sha256");
    let lines = 0;
    for (const record of recordsOf(store, job, part)) {
      const line = lineOf(record);
      checksum.update(line);
      lines++;
      yield line;
    }
    yield lineOf({ type: "end", lines, sha256: checksum.digest("hex") });
  }
}

/** ASCII alone, so that no shell's or log collector's idea of the encoding can change it. */
function lineOf(record: object): string {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(record).replace(/[\x7f-\uffff]/g, escape)}\n`;
}

function* recordsOf(store: Store, job: Job, part: PartRow): Iterable<object> {
  const { database } = store;
  const inPart = job.imported ? `target.shard = ${part.shard}` : "1";
  const counted = `SELECT count(*) AS count FROM target WHERE job = ? AND ${inPart}`;
  yield headerOf(job, part, database.get<{ count: number }>(counted, job.key)!.count, readInputs(database, job.key));

  const numbers = new Map<number, number>();
  let last = 0;
  for (let after = 0;;) {
    const page = database.all<TaskRow>(
      `SELECT task.id, number, place, param, status, sent, exitcode, error, error_code, suggestion, ended_by, phases, attempts,
         stdout, lower(hex(stdout_exact)) AS stdout_exact, stderr, lower(hex(stderr_exact)) AS stderr_exact
       FROM task CROSS ${WITH_TARGET} WHERE task.job = ? AND task.id > ? AND ${inPart} ORDER BY task.id LIMIT ${PAGE}`,
      job.key,
      after,
    );
    if (page.length === 0) return;
    after = page.at(-1)!.id;
    const targets = targetsByNumber(store, job, `task.id IN (${page.map(({ id }) => id).join()})`);
    for (const row of page) {
      if (row.number !== last) {
        const { target, identity, host = null, user = null, ip = null } = targets.get(last = row.number)!;
        // A ProxyCommand is part of the identity.
        const shown = identity.replace(/ via .*/s, redact);
        yield { type: "target", place: row.place ?? row.number, target, identity: shown, host, user, ip };
      }
      const attempts = storedAttempts(row.attempts);
      for (const body of [row, ...attempts].flatMap(({ stdout, stderr }) => [stdout, stderr])) {
        if (body === null || numbers.has(body)) continue;
        numbers.set(body, numbers.size + 1);
        yield* bodyRecords(database, body, numbers.size);
      }
      const earlier = attempts.length > 0 ? attempts.map((one) => resultFields(one, numbers)) : undefined;
      yield { type: "task", param: row.param, ...resultFields(row, numbers), attempts: earlier };
    }
  }
}

/** The job's settings stay behind: only a resume needs them. */
function headerOf(
  { action, command, fields, run, ...job }: Job,
  part: PartRow,
  targetCount: number,
  inputs: InputDigests,
): object {
  return {
    type: "job",
    format: FORMAT,
    version: EXPORT_VERSION,
    job_id: part.id,
    started_us: part.started_at,
    opened_us: part.opened_at,
    resumes: part.resumes,
    action,
    command,
    fields,
    target_count: targetCount,
    task_count: targetCount && targetCount * job.taskCount / job.targetCount,
    shard: run
      ? {
        index: part.shard,
        count: run.count,
        run: run.name,
        fingerprint: run.fingerprint,
        target_count: run.targetCount,
        task_count: run.taskCount,
        inputs,
      }
      : null,
    name: job.name,
  };
}

function resultFields(row: StoredAttempt, bodies: ReadonlyMap<number, number>): object {
  const { status, sent, exitcode, error, error_code, suggestion, ended_by } = row;
  const output = (name: StreamName) =>
    row[name] === null ? null : { body: bodies.get(row[name]), exact: row[`${name}_exact`] };
  return {
    status,
    sent: sent === 1,
    exitcode,
    error,
    error_code,
    suggestion,
    ended_by,
    stdout: output("stdout"),
    stderr: output("stderr"),
    phases: phasesOf(row.phases).map((
      { phase, startedAt: started_us, duration: duration_us, error = null, output },
    ) => ({
      phase,
      started_us,
      duration_us,
      error,
      output,
    })),
  };
}

function* bodyRecords(database: Database, body: number, id: number): Iterable<object> {
  for (const { data, marks } of new BodyReader(database).chunks(body)) {
    const tokens = marks.map((mark) => [mark >>> 3, TOKENS[mark & 7]]);
    yield { type: "chunk", base64: Buffer.from(data ?? []).toString("base64"), tokens };
  }
  const { head, cut, slack, hash } = database.get<{ head: number; cut: number; slack: number; hash: string }>(
    "SELECT head, cut, slack, lower(hex(substr(hash, -32))) AS hash FROM body WHERE id = ?",
    body,
  )!;
  yield { type: "body", id, cut: cut > 0 ? { at: head, bytes: cut, slack, hash } : null };
}

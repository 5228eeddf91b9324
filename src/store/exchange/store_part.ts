import { Buffer } from "node:buffer";
import type { StoredAttempt } from "../queries/attempts.ts";
import type { Stored } from "../output/body_writer.ts";
import { insertTarget } from "../writing/create_job.ts";
import { hasName } from "../target_row.ts";
import { phasesText } from "../writing/job_writer.ts";
import type { Store } from "../store.ts";
import { IncomingBody } from "./incoming_body.ts";
import type { Stream } from "./read_streams.ts";

/** Adds a stream to an imported job, in place of an earlier state of the same shard. `settleJob` must follow. */
export function storePart(store: Store, key: number, { part, entries }: Stream): void {
  const { database } = store;
  const shard = part.shard?.index ?? 0;
  removePart(store, key, shard);
  const { id, startedAt, openedAt, resumes } = part;
  database.run("INSERT INTO part VALUES (?, ?, ?, ?, ?, ?)", key, shard, id, startedAt, openedAt, resumes);

  const last = (column: string, table: string): number =>
    database.get<{ last: number | null }>(`SELECT max(${column}) AS last FROM ${table} WHERE job = ?`, key)!.last ?? 0;
  let [number, taskId] = [last("number", "target"), last("id", "task")];
  let named = false;
  let body: IncomingBody | undefined;
  const bodies: number[] = [];
  const columns = (output: Stored | null) => output ? [bodies[output.body - 1], output.exact] : [null, null];
  for (const entry of entries) {
    if (entry.type === "target") {
      insertTarget(store, key, ++number, entry.on, entry.place, shard);
      named ||= hasName(entry.on);
    } else if (entry.type === "chunk") (body ??= new IncomingBody(database, key)).add(entry.chunk);
    else if (entry.type === "body") {
      bodies.push(body!.end(entry.cut));
      body = undefined;
    } else {
      const { param, status, sent, exitcode, error, errorCode, suggestion, endedBy, stdout, stderr } = entry.task;
      const attempts = entry.task.attempts.map((one): StoredAttempt => ({
        status: one.status,
        sent: Number(one.sent),
        exitcode: one.exitcode,
        error: one.error,
        error_code: one.errorCode,
        suggestion: one.suggestion,
        ended_by: one.endedBy,
        stdout: one.stdout && bodies[one.stdout.body - 1],
        stdout_exact: Buffer.from(one.stdout?.exact ?? []).toString("hex"),
        stderr: one.stderr && bodies[one.stderr.body - 1],
        stderr_exact: Buffer.from(one.stderr?.exact ?? []).toString("hex"),
        phases: phasesText(one.phases),
      }));
      database.run(
        `INSERT INTO task (job, id, target, param, status, sent, exitcode, error, error_code, suggestion, ended_by,
           stdout, stdout_exact, stderr, stderr_exact, phases, attempts)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
        ...[key, ++taskId, number, param, status, Number(sent), exitcode, error, errorCode, suggestion, endedBy],
        ...columns(stdout),
        ...columns(stderr),
        phasesText(entry.task.phases),
        attempts.length > 0 ? JSON.stringify(attempts) : null,
      );
    }
  }
  if (named) database.run("UPDATE job SET has_names = 1 WHERE key = ?", key);
}

/** Takes a shard out of an imported job, if it is there. `settleJob` must follow. */
export function removePart({ database }: Store, key: number, shard: number): void {
  if (database.run("DELETE FROM part WHERE job = ? AND shard = ?", key, shard).changes === 0) return;
  const ofShard = "FROM target WHERE job = ?1 AND shard = ?2";
  database.run(`DELETE FROM task WHERE job = ?1 AND target IN (SELECT number ${ofShard})`, key, shard);
  database.run(`DELETE ${ofShard}`, key, shard);
}

/** Numbers an imported job's targets and tasks in the order of the whole set, and counts them. An empty job goes. */
export function settleJob({ database }: Store, key: number): void {
  database.run("DELETE FROM job WHERE key = ?1 AND NOT EXISTS (SELECT 1 FROM part WHERE job = ?1)", key);
  database.run(
    `UPDATE job SET target_count = (SELECT count(*) FROM target WHERE job = ?1),
       task_count = (SELECT count(*) FROM task WHERE job = ?1),
       has_params = EXISTS (SELECT 1 FROM task WHERE job = ?1 AND param NOTNULL),
       (started_at, opened_at) = (SELECT min(started_at), max(opened_at) FROM part WHERE job = ?1)
     WHERE key = ?1`,
    key,
  );
  // Shards that saw the set in different orders may claim one place, so the shard decides then.
  const moves = `(SELECT old, new FROM (SELECT number AS old, row_number() OVER (ORDER BY place, shard, number) AS new
    FROM target WHERE job = ?1) WHERE old <> new) AS moved`;
  const each = "(SELECT task_count / max(target_count, 1) FROM job WHERE key = ?1)";
  // Rows wait under the job's key negated, so that none takes a number that another still has.
  database.run(
    `UPDATE task SET job = -job, target = new, id = id + (new - old) * ${each} FROM ${moves}
     WHERE job = ?1 AND id BETWEEN (old - 1) * ${each} + 1 AND old * ${each}`,
    key,
  );
  database.run(`UPDATE target SET job = -job, number = new FROM ${moves} WHERE job = ?1 AND number = old`, key);
  for (const table of ["task", "target"]) database.run(`UPDATE ${table} SET job = -job WHERE job = ?`, -key);
}

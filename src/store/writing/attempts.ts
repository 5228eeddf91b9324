import type { Database } from "../database.ts";

const PLAIN = ["exitcode", "error", "error_code", "suggestion", "ended_by", "stdout", "stderr", "phases"];
const HASHES = ["stdout_exact", "stderr_exact"];
const last = (column: string): string => `attempts ->> '$[#-1].${column}'`;

const SET_ASIDE = `UPDATE task SET attempts = json_insert(coalesce(attempts, '[]'), '$[#]', json_object(
    ${["status", "sent", "gates", ...PLAIN].map((column) => `'${column}', ${column}`).join()},
    ${HASHES.map((column) => `'${column}', lower(hex(${column}))`).join()})),
  sent = 0, ${["gates", ...PLAIN, ...HASHES].map((column) => `${column} = NULL`).join()}
  WHERE status = 'failed' AND job = ? AND id = ?`;

const PUT_BACK = `UPDATE task SET status = 'failed', sent = ${last("sent")}, gates = coalesce(gates, ${last("gates")}),
  ${PLAIN.map((column) => `${column} = ${last(column)}`).join()},
  ${HASHES.map((column) => `${column} = unhex(nullif(${last(column)}, ''))`).join()},
  attempts = nullif(json_remove(attempts, '$[#-1]'), '[]')
  WHERE job = ? AND attempts NOTNULL AND status = 'canceled' AND NOT sent`;

/** Moves a failed task's result to its history. Until the job is closed, its "sent" mark is that of the new attempt. */
export function setAttemptAside(database: Database, job: number, task: number): void {
  database.run(SET_ASIDE, job, task);
}

/** As a job is closed: a failed task that did not get to run again is as it was, and one that was ever sent says so. */
export function settleAttempts(database: Database, job: number): void {
  database.run(PUT_BACK, job);
  database.run(
    `UPDATE task SET sent = 1 WHERE job = ? AND attempts NOTNULL AND NOT sent
       AND EXISTS (SELECT 1 FROM json_each(attempts) WHERE value ->> 'sent')`,
    job,
  );
}

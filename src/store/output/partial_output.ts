import type { Database } from "../database.ts";
import { type ValueColumns, valuesOf, WITH_TARGET } from "../queries/selection.ts";
import { type StreamName, STREAMS } from "../records.ts";
import { BodyHash, createHash, derive, EXACT_HASH_BYTES } from "./body_hash.ts";
import { BodyReader } from "./body_reader.ts";
import { deleteBody, knownBody } from "./body_writer.ts";
import { fillChunk, valueBytes } from "./chunk.ts";
import { lacksFile } from "./output_file.ts";

interface Draft extends ValueColumns {
  readonly task: number;
  readonly body: number;
  readonly head: number;
  readonly cut: number;
}

const draftsOf = (stream: StreamName): string =>
  `SELECT task.id AS task, body.id AS body, head, cut, param, host, user, ip
   FROM task CROSS JOIN body ON body.id = ${stream} CROSS ${WITH_TARGET}
   WHERE status = 'running' AND hash ISNULL AND task.job = ?`;

/** Deletes what an earlier process stored of a running task's output, inside the caller's transaction. */
export function discardPartialOutput(database: Database, jobKey: number, taskId: number): void {
  for (const stream of STREAMS) {
    const draft = database.get<Draft>(`${draftsOf(stream)} AND task.id = ?`, jobKey, taskId);
    if (!draft) continue;
    deleteBody(database, draft.body);
    database.run(`UPDATE task SET ${stream} = NULL WHERE job = ? AND id = ?`, jobKey, taskId);
  }
}

/** Makes what a job's running tasks have printed their final output, inside the transaction that ends them. */
export function keepPartialOutput(database: Database, jobKey: number, taskId?: number): void {
  const which = taskId === undefined ? "" : "AND task.id = ?";
  for (const stream of STREAMS) {
    for (
      const draft of database.all<Draft>(
        `${draftsOf(stream)} ${which}`,
        jobKey,
        ...taskId === undefined ? [] : [taskId],
      )
    ) {
      const { hash, exact } = hashesOf(database, draft);
      const known = knownBody(database, hash);
      if (known) deleteBody(database, draft.body);
      else database.run("UPDATE body SET hash = ?, writer = NULL WHERE id = ?", hash, draft.body);
      database.run(
        `UPDATE task SET ${stream} = ?, ${stream}_exact = ? WHERE job = ? AND id = ?`,
        ...[known?.id ?? draft.body, exact.subarray(0, EXACT_HASH_BYTES), jobKey, draft.task],
      );
    }
  }
}

function hashesOf(database: Database, draft: Draft): { hash: Uint8Array; exact: Uint8Array } {
  const own = derive("cut and broken off", crypto.randomUUID());
  // What was cut or removed is gone, so nothing shows that it was the same as another task's.
  if (draft.cut > 0 || lacksFile(database, draft.body)) return { hash: own, exact: own };
  const [form, bytes, valueOf] = [new BodyHash(), createHash("sha256"), valueBytes(valuesOf(draft))];
  for (const chunk of new BodyReader(database).chunks(draft.body)) {
    form.add(chunk);
    bytes.update(fillChunk(chunk, valueOf));
  }
  return { hash: form.digest(), exact: bytes.digest() };
}

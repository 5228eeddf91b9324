import { formatDuration } from "../../base/time/duration.ts";
import { AstuError } from "../../base/error.ts";
import { addInputs, differingInputs, INPUTS, readInputs } from "../writing/shard_inputs.ts";
import type { Store } from "../store.ts";
import type { Part } from "./format.ts";

/** Shards with no name for their run are taken for two runs where none started for this long. */
const LONGEST_PAUSE_MS = 6 * 3600_000;

/** Notes what a shard was given, and throws if the job's other shards were given something else. */
export function matchInputs({ database }: Store, key: number, { id, shard, inputs }: Part, file: string): void {
  if (!shard) return;
  const differing = differingInputs(readInputs(database, key), inputs);
  if (differing.length === 0) return addInputs(database, key, inputs);
  const what = differing.map((input) => INPUTS[input]).join(" and ");
  const message =
    `cannot import ${file}: shard ${shard.index}/${shard.run.count} had another ${what} than the other shards`;
  throw new AstuError("SHARD_CONFLICT", message, {
    suggestion:
      "Nothing was imported. Import each run's files by themselves, with --shard-run NAME to keep them apart.",
    details: { file, job_ids: [id], shard: shard.index, inputs: differing },
  });
}

/** Throws if a job's shards have no run name, and look like runs of one command on different days. */
export function checkOneSitting({ database }: Store, key: number): void {
  const pause = database.get<{ id: string; before: string; milliseconds: number }>(
    `SELECT * FROM (SELECT part.id, lag(part.id) OVER starts AS "before",
         (part.started_at - lag(part.started_at) OVER starts) / 1000 AS milliseconds
       FROM part JOIN job ON key = part.job WHERE key = ? AND run ->> 'name' ISNULL
       WINDOW starts AS (ORDER BY part.started_at))
     WHERE milliseconds > ${LONGEST_PAUSE_MS}`,
    key,
  );
  if (!pause) return;
  const { id, before, milliseconds } = pause;
  const message = `jobs ${before} and ${id} started ${
    formatDuration(milliseconds)
  } apart, so they may not be shards of one run`;
  throw new AstuError("SHARD_CONFLICT", message, {
    suggestion: "Nothing was imported. Import all the files of each run with a --shard-run NAME of its own.",
    details: { job_ids: [before, id] },
  });
}

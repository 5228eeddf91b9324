import { AstuError } from "../../base/error.ts";
import type { Shard } from "../records.ts";
import type { Store } from "../store.ts";
import { closeIfAbandoned } from "./close_job.ts";

interface NamedJob {
  readonly name?: string;
  readonly shard?: Shard;
}

/** Throws if a job that is still running has this one's name. One whose process died is closed first. */
export function checkNameIsFree(store: Store, job: NamedJob): void {
  for (const { key } of openNamesakes(store, job)) closeIfAbandoned(store, key);
  refuseNameInUse(store, job);
}

/** The same inside a transaction, where no job can be closed. */
export function refuseNameInUse(store: Store, job: NamedJob): void {
  const [other] = openNamesakes(store, job);
  if (!other) return;
  throw new AstuError("LOCK_HELD", `job ${other.id} has the name "${job.name}", and is still running`, {
    suggestion: `Choose another name, or let it end: 'astu wait ${job.name}' waits for it.`,
    details: { job_id: other.id },
  });
}

/** The other shards of its own run may share its name. */
function openNamesakes({ database }: Store, { name, shard }: NamedJob): { key: number; id: string }[] {
  if (name === undefined) return [];
  return database.all(
    "SELECT key, id FROM job WHERE open AND name = ? AND (run = ? AND shard <> ?) IS NOT 1",
    ...[name, shard ? JSON.stringify(shard.run) : null, shard?.index ?? null],
  );
}

import { formatSize } from "../base/bytes.ts";
import { plural } from "../base/plural.ts";
import type { Collected } from "../store/space/gc.ts";
import type { View } from "./formats/view.ts";

export function gcView({ jobIds, runningJobIds, logs, bytes }: Collected, dryRun: boolean): View {
  const what = `${plural(jobIds.length, "job")} and ${plural(logs, "log")}`;
  const deleted = dryRun
    ? `Would delete ${what}, and free at least ${formatSize(bytes)}.\n`
    : `Deleted ${what}, and freed ${formatSize(bytes)}.\n`;
  return {
    text: () => [deleted, ...runningJobIds.map((id) => `Job ${id} is still running, and stays.\n`)],
    data: () => ({
      dry_run: dryRun,
      job_ids: jobIds,
      running_job_ids: runningJobIds,
      log_count: logs,
      freed_bytes: bytes,
    }),
    rows: () => ({ columns: ["job_id"], records: jobIds.map((id) => ({ job_id: id })) }),
  };
}

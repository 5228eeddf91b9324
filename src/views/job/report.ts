import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import { readable } from "../../base/readable.ts";
import type { StoredOutput } from "../../store/output/body_reader.ts";
import type { FreqSection } from "../../store/queries/freq_sections.ts";
import type { Frequency } from "../../store/queries/frequencies.ts";
import type { Job, StreamName } from "../../store/records.ts";
import type { Tally } from "../../store/queries/tally.ts";
import { failureRecords, type Failures } from "./failures.ts";
import { foldedHosts, freqRecords, freqTable } from "../results/freq.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { shardData } from "./shards.ts";
import { share } from "../formats/share.ts";
import { tablesText, tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";
import { clip } from "../terminal/width.ts";

const PREVIEW_ROWS = 5;
const PREVIEW_LINES = 8;
const PREVIEW_BYTES = 1000;

/** What an action puts on stdout: the tables of failures, or the counts as JSON. */
export function reportView(job: Job, tally: Tally, failures: Failures, leftRunning?: Frequency<unknown>): View {
  const { complete, failed, canceled, lost } = tally;
  const errors: FreqSection = { field: "error", rows: failures.errors };
  return {
    text(screen) {
      // To a person, an empty table of errors reads as a fault.
      if (screen.terminal && failures.exitcodes.length + errors.rows.length === 0) return [];
      if (failures.exitcodes.length === 0) return tableText(freqTable(job, errors, screen), screen);
      const exitcodes = freqTable(job, { field: "exitcode", rows: failures.exitcodes }, screen, true);
      return tablesText([exitcodes, ...errors.rows.length > 0 ? [freqTable(job, errors, screen)] : []], screen);
    },
    data: () => ({
      job_id: job.id,
      target_count: job.targetCount,
      task_count: job.taskCount,
      counts: { complete, failed, canceled, lost },
      errors: freqRecords(job, errors, false),
      failures: failureRecords(failures),
      ...leftRunning && { left_running: { count: leftRunning.count, who: foldedHosts(leftRunning) } },
      ...shardData(job.shard),
    }),
    rows: () => ({ columns: ["value", "count", "pct"], records: freqRecords(job, errors, false) }),
  };
}

/** The report where there was nothing to run, and so no job. */
export function emptyReportView(targetCount: number): View {
  const counts = { complete: 0, failed: 0, canceled: 0, lost: 0 };
  return {
    text: () => [],
    data: () => ({ job_id: null, target_count: targetCount, task_count: 0, counts, errors: [], failures: [] }),
    rows: () => ({ columns: [], records: [] }),
  };
}

/** The one line that says how a job ended. */
export function summaryText(job: Job, tally: Tally, milliseconds: number | undefined, screen: Screen): string {
  const count = (status: keyof Tally, style: Style): string =>
    paint(screen, tally[status] > 0 ? style : undefined, `${tally[status]} ${status}`);
  const counts = [count("complete", "green"), count("failed", "red"), count("canceled", "yellow")];
  if (tally.lost > 0) counts.push(count("lost", "magenta"));
  const time = milliseconds === undefined ? "" : ` in ${formatDuration(milliseconds)}`;
  // The end of an ID is its random part, and `--job` accepts it.
  const id = screen.columns < 100 ? job.id.slice(-12) : job.id;
  return `${counts.join(", ")}${time}, job ${id}${job.name ? ` (${job.name})` : ""}\n`;
}

/** The start of the commonest outputs, so that a short answer needs no second command. */
export function* commonestText(
  job: Job,
  stream: StreamName,
  rows: readonly Frequency<StoredOutput>[],
  screen: Screen,
): Iterable<string> {
  const shown = rows.slice(0, PREVIEW_ROWS).map((row) => [
    beginning(row.value()),
    String(row.count),
    `${share(row.count, job.taskCount, 0)}%`,
    clip(foldedHosts(row), 100),
  ]);
  if (shown.every(([value]) => value === "")) return;
  yield* tableText({ ...freqTable(job, { field: stream, rows: [] }, screen, true), rows: shown }, screen);
  if (rows.length > shown.length) yield `and ${plural(rows.length - shown.length, "more value")}\n`;
  yield "\n";
}

function beginning(output: StoredOutput): string {
  const [first = new Uint8Array(), second] = output.pieces();
  const lines = readable(first.subarray(0, PREVIEW_BYTES)).replace(/\r?\n$/, "").split("\n");
  const whole = !second && first.length <= PREVIEW_BYTES && lines.length <= PREVIEW_LINES;
  return (whole ? lines : [...lines.slice(0, PREVIEW_LINES), "[...]"]).join("\n");
}

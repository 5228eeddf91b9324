import type { JobStanding, JobState } from "../../store/queries/job_state.ts";
import type { Style } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import { rfc3339, tableTime } from "../formats/time.ts";
import type { View } from "../formats/view.ts";
import { clip } from "../terminal/width.ts";

const COLUMNS = ["job_id", "started_at", "command", "task_count", "state"];
const COUNTS = ["complete", "failed", "canceled", "lost", "running", "pending"] as const;
const STATE_STYLES: Readonly<Record<JobState, Style>> = {
  running: "cyan",
  stopped: "yellow",
  partial: "yellow",
  failed: "red",
  complete: "green",
};
/** Below this width, whole IDs and times would leave the command no room. */
const ROOMY = 150;

export function jobsView(jobs: readonly JobStanding[]): View {
  const record = ({ job, state }: JobStanding) => ({
    job_id: job.id,
    started_at: rfc3339(job.startedAt),
    command: job.command,
    task_count: job.taskCount,
    state,
  });
  return {
    text: (screen) => {
      const narrow = screen.columns < ROOMY;
      const anyNamed = jobs.some(({ job }) => job.name);
      const rows = jobs.map(({ job: { id, name = "", startedAt, command, taskCount }, state, counts }) => {
        const shown = screen.terminal ? clip(command, 2 * screen.columns) : command;
        const tasks = COUNTS.filter((status) => counts[status] > 0).map((status) => `${counts[status]} ${status}`);
        const named = anyNamed ? [name] : [];
        // The end of an ID is its random part, and `--job` accepts it.
        return narrow
          ? [id.slice(-12), ...named, tableTime(startedAt).slice(5, -10), shown, state, tasks.join("\n")]
          : [id, ...named, tableTime(startedAt), shown, String(taskCount), state, tasks.join(", ")];
      });
      const header = [...COLUMNS.filter((name) => !narrow || name !== "task_count"), "counts"];
      if (anyNamed) header.splice(1, 0, "name");
      const styleOf = (cell: string, column: number) =>
        header[column] === "state" ? STATE_STYLES[cell as JobState] : undefined;
      return tableText({ header, rows, styleOf }, screen);
    },
    data: () => ({
      jobs: jobs.map((standing) => ({ ...record(standing), counts: standing.counts, name: standing.job.name ?? null })),
    }),
    rows: () => ({
      columns: [...COLUMNS, ...COUNTS, "name"],
      records: jobs.map((standing) => ({ ...record(standing), ...standing.counts, name: standing.job.name ?? null })),
    }),
  };
}

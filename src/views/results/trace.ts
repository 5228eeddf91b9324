import { Buffer } from "node:buffer";
import type { Attempt } from "../../store/queries/attempts.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import type { Job, PhaseRecord, StreamName } from "../../store/records.ts";
import type { TaskWithPhases } from "../../store/queries/tasks.ts";
import { escapeLine } from "../terminal/escape.ts";
import { phaseOutputText } from "../job/gates.ts";
import { phaseFigures } from "./phase_figures.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import { shownUri } from "./tasks.ts";
import { rfc3339 } from "../formats/time.ts";
import { lazily, type View } from "../formats/view.ts";

/** More than this would scroll the summary off a terminal. */
const SHOWN_AT_A_TERMINAL = 10;
const WIDEST_BAR = 48;

/** Each task's phases as a waterfall, slowest first. A `limit` of 0 shows them all. */
export function traceView(
  job: Job,
  tasks: Iterable<TaskWithPhases>,
  limit?: number,
  earlier: ReadonlyMap<number, readonly Attempt[]> = new Map(),
): View {
  const all = Array.from(tasks).sort((a, b) => span(b) - span(a));
  const slowest = (count = limit): TaskWithPhases[] => count ? all.slice(0, count) : all;
  return {
    *text(screen) {
      const header = ["phase", "count", "median", "p95", "max"];
      yield* tableText({ title: "phases", header, rows: summary(all) }, screen);
      const shown = slowest(limit ?? (screen.terminal ? SHOWN_AT_A_TERMINAL : 0));
      const nameWidth =
        shown.flatMap(({ phases }) => phases).reduce((most, { phase }) => Math.max(most, phase.length), 9) + 1;
      for (const task of shown) {
        yield waterfall(task, span(all[0]), nameWidth, screen);
        for (const [at, attempt] of earlier.get(task.id)?.entries() ?? []) yield attemptText(attempt, at + 1, screen);
      }
      const hidden = all.length - shown.length;
      if (hidden > 0) yield `\n${plural(hidden, "faster task")} not shown. --limit 0 shows all.\n`;
    },
    data: () => ({
      job_id: job.id,
      tasks: lazily(
        slowest(),
        (task) => ({
          ...identify(task),
          phases: task.phases.map(phaseRecord),
          ...earlier.has(task.id) && { earlier_attempts: earlier.get(task.id)!.map(attemptRecord) },
        }),
      ),
    }),
    rows: () => ({
      columns: ["task_id", "target", "phase", "started_at", "duration_ms", "error", "ended_by", "output"],
      records: slowest().values().flatMap((task) =>
        task.phases.map((one) => ({ ...identify(task), ...phaseRecord(one) }))
      ),
    }),
  };
}

function identify(task: TaskWithPhases): Record<string, unknown> {
  return { task_id: task.id, target: shownUri(task), ended_by: task.endedBy };
}

function phaseRecord({ phase, startedAt, duration, error, output }: PhaseRecord): Record<string, unknown> {
  return {
    phase,
    started_at: rfc3339(startedAt),
    duration_ms: duration / 1000,
    error: error ?? null,
    ...output && { output },
  };
}

function printed(attempt: Attempt, stream: StreamName): string {
  return Buffer.concat([...attempt.output(stream)?.pieces() ?? []]).toString();
}

function attemptRecord(attempt: Attempt): Record<string, unknown> {
  const { sent, exitcode, error, phases } = attempt;
  const [stdout, stderr] = [printed(attempt, "stdout"), printed(attempt, "stderr")];
  return {
    status: "failed",
    sent,
    exitcode,
    error: error?.message ?? null,
    stdout,
    stderr,
    phases: phases.map(phaseRecord),
  };
}

function attemptText(attempt: Attempt, number: number, screen: Screen): string {
  const { exitcode, error, phases } = attempt;
  const when = phases.length > 0 ? `, at ${rfc3339(phases[0].startedAt)},` : "";
  const head = `earlier attempt ${number}${when} failed: ${escapeLine(error?.message ?? `exit code ${exitcode}`)}`;
  const outputs = [
    printed(attempt, "stdout"),
    printed(attempt, "stderr"),
    ...phases.map((one) => one.error && one.output),
  ];
  return `  ${paint(screen, "red", head)}\n` +
    outputs.map((output) => phaseOutputText({ output }, screen.terminal ? 20 : Infinity, screen)).join("");
}

function span({ phases }: TaskWithPhases): number {
  const last = phases.at(-1);
  return last ? last.startedAt + last.duration - phases[0].startedAt : 0;
}

function summary(tasks: readonly TaskWithPhases[]): string[][] {
  return phaseFigures(tasks).map((
    { phase, count, median, p95, max },
  ) => [phase, String(count), ...[median, p95, max].map(formatDuration)]);
}

function waterfall(task: TaskWithPhases, longest: number, nameWidth: number, screen: Screen): string {
  const width = Math.max(Math.min(screen.columns - nameWidth - 16, WIDEST_BAR), 8);
  const about = [shownUri(task), task.name, task.param].filter((part) => part !== null).join(" ");
  const status = task.endedBy ? `${task.status}, ended by ${task.endedBy}` : task.status;
  const time = task.phases.length > 0 ? `, ${formatDuration(span(task) / 1000)}` : "";
  let text = `\n${paint(screen, "bold", `task ${task.id}  ${escapeLine(about)}`)}  ${status}${time}\n`;
  for (const record of task.phases) {
    const { phase, startedAt, duration, error } = record;
    const columnOf = (at: number): number => Math.round((at - task.phases[0].startedAt) / (longest || 1) * width);
    const from = Math.min(columnOf(startedAt), width - 1);
    const length = Math.max(columnOf(startedAt + duration) - from, 1);
    const bar = " ".repeat(from) + paint(screen, error ? "red" : "cyan", "█".repeat(length));
    text += `  ${phase.padEnd(nameWidth)}${formatDuration(duration / 1000).padStart(8)} |${bar}${
      " ".repeat(width - from - length)
    }|\n`;
    text += phaseOutputText(record, screen.terminal ? 20 : Infinity, screen);
    if (error) text += `    ${paint(screen, "red", `error: ${escapeLine(error)}`)}\n`;
  }
  return text;
}

import { formatSize } from "../../base/bytes.ts";
import { formatDuration } from "../../base/time/duration.ts";
import { plural } from "../../base/plural.ts";
import type { Moved } from "../../project/run/notice.ts";
import type { Outcome } from "../../store/records.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";

/** How one task of a project's work ended. */
export interface WorkResult extends Outcome {
  readonly name: string;
  readonly sent: boolean;
  readonly host?: string;
  /** From its first command. */
  readonly milliseconds?: number;
}

const STYLES: Readonly<Record<string, Style>> = { complete: "green", failed: "red", lost: "red", canceled: "yellow" };

export function resultLine(result: WorkResult, timing: boolean, screen: Screen): string {
  const { name, host, status, milliseconds } = result;
  const time = timing && milliseconds ? ` in ${formatDuration(milliseconds)}` : "";
  const why = status === "complete" ? "" : `: ${detail(result)}`;
  return `${paint(screen, STYLES[status], status)} ${escapeLine(`${name} on ${host}${time}${why}`)}`;
}

export function* runSummaryText(results: readonly WorkResult[], timing: boolean, screen: Screen): Iterable<string> {
  const rows = results.map((result) => {
    const { name, host = "", status, milliseconds } = result;
    return [name, host, status, ...timing ? [milliseconds ? formatDuration(milliseconds) : ""] : [], detail(result)];
  });
  const header = ["task", "host", "status", ...timing ? ["time"] : [], "detail"];
  const counts = Map.groupBy(results, ({ status }) => status);
  const footer = Array.from(counts, ([status, { length }]) => `${length} ${status}`).join(", ");
  yield "\n";
  yield* tableText(
    { header, rows, footer, styleOf: (cell, column) => column === 2 ? STYLES[cell] : undefined },
    screen,
  );
}

export function movedLine({ way, host, changes, cleared }: Moved, dryRun = false): string {
  const files = changes.filter(({ path }) => !path.endsWith("/"));
  const copied = files.filter(({ kind }) => kind === "copied");
  const size = formatSize(copied.reduce((sum, { bytes }) => sum + bytes, 0));
  const parts = [
    copied.length > 0 && `${plural(copied.length, "file")} (${size})`,
    files.length > copied.length && `${files.length - copied.length} deleted`,
    ...cleared.map(({ dir, lockfile }) => `${dir} cleared for a newer ${lockfile}`),
  ].filter(Boolean);
  const verb = way === "sync" ? (dryRun ? "Would sync to" : "Synced to") : dryRun ? "Would pull from" : "Pulled from";
  return escapeLine(`${verb} ${host}: ${parts.join(", ") || "no file changed"}`);
}

/** What a run has for stdout. As text that is only a dry run's changes, since stdout is the command's. */
export function runView(
  jobId: string,
  results: readonly WorkResult[],
  moves: readonly Moved[],
  dryRun: boolean,
): View {
  const tasks = results.map(({ name, host, status, sent, exitcode, error, milliseconds }, index) => ({
    task_id: index + 1,
    name,
    host: host ?? null,
    status,
    sent,
    exitcode: exitcode ?? null,
    error: error?.message ?? null,
    error_code: error?.code ?? null,
    duration_s: milliseconds ? Math.round(milliseconds) / 1000 : null,
  }));
  const changes = moves.flatMap(({ way, host, changes, cleared }) =>
    [...cleared.map(({ dir }) => ({ kind: "deleted", path: dir })), ...changes]
      .map(({ kind, path }) => ({ phase: way, host, change: kind, path }))
  );
  return {
    text: () =>
      dryRun ? changes.map(({ change, path }) => `${change === "copied" ? "+" : "-"} ${escapeLine(path)}\n`) : [],
    data: () => ({ job_id: jobId, tasks, changes }),
    rows: () => ({ columns: Object.keys(tasks[0]), records: tasks }),
  };
}

/** One command that a dry run would send. */
export interface PlannedCommand {
  readonly stage: number;
  readonly name: string;
  /** Those that it may run on. The command is the first one's. */
  readonly hosts: readonly string[];
  readonly command: string;
}

export function runPlanView(phases: readonly string[], commands: readonly PlannedCommand[]): View {
  return {
    *text(screen) {
      yield `${phases.join(", ")}\n`;
      for (const { stage, name, hosts, command } of commands) {
        yield `\n${paint(screen, "bold", escapeLine(`${stage}. ${name}, on ${hosts.join(" or ")}`))}\n`;
        yield `${escapeLines(command).replace(/^/gm, "  ")}\n`;
      }
    },
    data: () => ({ phases, commands }),
    rows: () => ({ columns: ["stage", "name", "hosts", "command"], records: commands.map((one) => ({ ...one })) }),
  };
}

function detail({ error, exitcode, status }: WorkResult): string {
  if (error && exitcode) return `exit code ${exitcode}; ${error.message}`;
  return error?.message ?? (exitcode ? `exit code ${exitcode}` : status === "canceled" ? "not run" : "");
}

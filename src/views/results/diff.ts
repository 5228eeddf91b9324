import { plural } from "../../base/plural.ts";
import type { ComparedGroup, Comparison } from "../../store/compare/comparison.ts";
import type { Drift } from "../../store/compare/drift.ts";
import type { Field, Job } from "../../store/records.ts";
import type { Resolved } from "../../targets/target.ts";
import { type Bounds, type Excerpt, excerpt, folded, omittedGroups, UNBOUNDED } from "../formats/bounds.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { share } from "../formats/share.ts";
import { tableTime } from "../formats/time.ts";
import type { View } from "../formats/view.ts";
import { clip, expandTabs, wrap } from "../terminal/width.ts";

const SIGN_STYLES: Readonly<Record<string, Style>> = { "+": "green", "-": "red", "@": "dim", "\\": "dim" };
/** Lines of hosts over one diff, at a terminal. */
const MOST_HOST_LINES = 4;
const COLUMNS = ["kind", "count", "pct", "who", "text", "omitted_lines", "note"];

/** One part of the answer: who, and what is shown for them. */
interface Section extends Excerpt {
  readonly kind: string;
  readonly title: string;
  readonly count: number;
  readonly who: string;
  readonly whole?: boolean;
}

/** The commonest answer, then each other as a unified diff against it. */
export function comparisonView(comparison: Comparison, bounds: Bounds): View {
  const { job, field, baseline, variants, notRun, running, incomplete } = comparison;
  const section = sectionMaker(job, field, bounds);
  const base = baseline && section("baseline", "baseline", baseline, bounds.baselineLines);
  const shown = variants.slice(0, bounds.groups).map((group, index) =>
    section("variant", `variant ${index + 1}`, group)
  );
  const omitted = omittedGroups(variants, bounds, "variant");
  const lists = [
    list("incomplete", "ran and failed", incomplete),
    list("running", "still running", running),
    list("not_run", "did not run", notRun),
  ];
  const sections = [...(base ? [base] : []), ...shown];
  return {
    *text(screen) {
      for (const one of sections) yield sectionText(one, job, screen);
      if (omitted) {
        yield noteText(`${omitted}; --all shows them, and --ignore masks what always differs`, screen) + "\n";
      }
      for (const one of lists) if (one.count > 0) yield sectionText(one, job, screen);
      yield !base
        ? `No task has any ${field} to compare.\n`
        : variants.length === 0
        ? `No task's ${field} differs.\n`
        : `${plural(variants.reduce((sum, { count }) => sum + count, 0), "task differs", "tasks differ")} from the ` +
          `baseline, in ${plural(variants.length, "way")}.\n`;
    },
    data: () => ({
      job_id: job.id,
      field,
      task_count: job.taskCount,
      baseline: base ? record(base, job) : null,
      variant_count: variants.length,
      variants: shown.map((one) => record(one, job)),
      ...summaries(lists),
    }),
    rows: () => ({ columns: COLUMNS, records: records([...sections, ...lists], omitted, job) }),
  };
}

/** The hosts that changed from one job to the next, grouped by the same change, and those that came or went. */
export function driftView(
  { old, now, field, changes, unchanged, came, went, notRun, running, incomplete }: Drift,
  bounds: Bounds,
): View {
  const section = sectionMaker(now, field, bounds);
  const shown = changes.slice(0, bounds.groups).map((group, index) => section("change", `change ${index + 1}`, group));
  const omitted = omittedGroups(changes, bounds, "change");
  const lists = [
    list("came", "came", came),
    list("went", "went", went),
    list("running", "still running", running),
    list("not_run", "did not run both times", notRun),
    list("incomplete", "failed in the new job", incomplete),
    list("unchanged", "unchanged", unchanged),
  ];
  return {
    *text(screen) {
      for (const [sign, { id, startedAt, command }] of [["---", old], ["+++", now]] as const) {
        const line = clip(
          `${sign} ${id.slice(-12)}  ${tableTime(startedAt).slice(0, -7)}  ${escapeLine(command)}`,
          screen.columns,
        );
        yield `${paint(screen, SIGN_STYLES[sign[0]], line)}\n`;
      }
      yield "\n";
      for (const one of shown) yield sectionText(one, undefined, screen);
      if (omitted) {
        yield noteText(`${omitted}; --all shows them, and --ignore masks what always differs`, screen) + "\n";
      }
      for (const one of lists) if (one.count > 0) yield sectionText(one, undefined, screen);
      const changed = changes.reduce((sum, { count }) => sum + count, 0);
      yield `${plural(changed, "task")} changed, ${came.length} came and ${went.length} went.\n`;
    },
    data: () => ({
      old_job_id: old.id,
      job_id: now.id,
      field,
      change_count: changes.length,
      changes: shown.map((one) => record(one, now)),
      ...summaries(lists),
    }),
    rows: () => ({
      columns: COLUMNS.filter((name) => name !== "pct"),
      records: records([...shown, ...lists], omitted, now),
    }),
  };
}

/** What a push would change, with the hosts that would get the same change together. */
export function pushDiffView(
  job: Job,
  changes: readonly ComparedGroup[],
  unchanged: readonly Resolved[],
  failures: readonly { readonly why: string; readonly targets: readonly Resolved[] }[],
): View {
  // What is about to be approved is shown whole.
  const section = sectionMaker(job, "stdout", UNBOUNDED);
  const shown = changes.map((group, index) => section("change", `change ${index + 1}`, group));
  const same = list("unchanged", "unchanged", unchanged);
  const failed = failures.map(({ why, targets }) => ({ ...list("failed", "failed", targets), note: why }));
  const sections = [...shown, same, ...failed].filter(({ count }) => count > 0);
  return {
    *text(screen) {
      for (const one of sections) yield sectionText(one, undefined, screen);
      yield `${plural(changes.reduce((sum, { count }) => sum + count, 0), "task")} would change something.\n`;
    },
    data: () => ({ changes: shown.map((one) => record(one, job)), ...summaries([same]) }),
    rows: () => ({ columns: COLUMNS, records: records(sections, undefined, job) }),
  };
}

function sectionMaker(job: Job, field: Field, bounds: Bounds) {
  return (kind: string, title: string, group: ComparedGroup, most = bounds.lines): Section => ({
    kind,
    title,
    count: group.count,
    who: folded(group.targets()),
    whole: bounds.lineLength === Infinity,
    ...excerpt(group, most, bounds, "--all shows it all", `astu output ${field} --raw -j ${job.id.slice(-12)}`),
  });
}

function list(kind: string, title: string, targets: readonly Resolved[]): Section {
  return { kind, title, count: targets.length, who: folded(targets), lines: [], omittedLines: 0 };
}

function summaries(lists: readonly Section[]): Record<string, unknown> {
  return Object.fromEntries(lists.map(({ kind, count, who }) => [kind, { count, who }]));
}

function record({ count, who, lines, omittedLines, note }: Section, job: Job): Record<string, unknown> {
  const text = lines.map((line) => `${line}\n`).join("");
  return { count, pct: share(count, job.taskCount, 2), who, text, omitted_lines: omittedLines, note: note ?? null };
}

function records(sections: readonly Section[], omitted: string | undefined, job: Job): Record<string, unknown>[] {
  const rows = sections.filter(({ count }) => count > 0).map((one) => ({ kind: one.kind, ...record(one, job) }));
  return omitted ? [...rows, { kind: "omitted", note: `${omitted}; --all shows them` }] : rows;
}

function sectionText(
  { kind, title, count, who, lines, note, whole = false }: Section,
  job: Job | undefined,
  screen: Screen,
): string {
  const heading = `${title}: ${plural(count, "task")}${job ? `, ${share(count, job.taskCount, 0)}%` : ""}`;
  const hosts = wrap(escapeLine(who), screen.columns);
  const fewer = hosts.length > MOST_HOST_LINES
    ? [...hosts.slice(0, MOST_HOST_LINES - 1), "... (piped, it lists them all)"]
    : hosts;
  const body = lines.flatMap((line) => {
    const [sign, rest] = kind === "baseline" ? [" ", line] : [line[0], line.slice(1)];
    return fitted(sign, escapeLines(rest), screen, whole).map((piece) =>
      `${paint(screen, SIGN_STYLES[sign], piece)}
`
    );
  });
  const empty = kind === "baseline" && lines.length === 0 && !note ? noteText("no output", screen) : "";
  return `${paint(screen, "bold", heading)}\n${fewer.map((line) => `${paint(screen, "cyan", line)}\n`).join("")}` +
    `${body.join("")}${empty}${note ? noteText(note, screen) : ""}\n`;
}

/** At a terminal, a line that did not change is cut to fit, unless `whole`. Any other goes on below, behind a mark. */
function fitted(sign: string, text: string, screen: Screen, whole: boolean): string[] {
  if (!screen.terminal) return [sign + text];
  if (sign === " " && !whole) return [sign + clip(expandTabs(text), screen.columns - 1)];
  return wrap(expandTabs(text), screen.columns - 1).map((piece, index) => (index === 0 ? sign : "…") + piece);
}

function noteText(note: string, screen: Screen): string {
  return `${paint(screen, "yellow", `[${escapeLine(note)}]`)}\n`;
}

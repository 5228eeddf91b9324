import type { AstuError, Failure } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { freqSections } from "../../store/queries/freq_sections.ts";
import {
  errorFrequencies,
  failingExitcodes,
  type Frequency,
  leftRunning,
  outputFrequencies,
} from "../../store/queries/frequencies.ts";
import { failedGates, leftDrained } from "../../store/queries/gates.ts";
import { folded } from "../../views/formats/bounds.ts";
import { failedGatesText } from "../../views/job/gates.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { FIELDS, type Job } from "../../store/records.ts";
import { Selection } from "../../store/queries/selection.ts";
import { snapshot } from "../../store/store.ts";
import { type Tally, tally } from "../../store/queries/tally.ts";
import { selectResults } from "../../store/queries/tasks.ts";
import { failuresText } from "../../views/job/failures.ts";
import { freqView } from "../../views/results/freq.ts";
import { outputView } from "../../views/results/output.ts";
import { commonestText, reportView, summaryText } from "../../views/job/report.ts";
import type { View } from "../../views/formats/view.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { warnOfGaps } from "../results/warn_of_gaps.ts";

const MOST_SUGGESTIONS = 5;

/** The report of a job that has more to tell than its errors, and that `astu resume` does not take up. */
export interface OwnReport {
  /** Its data joins that of every action. */
  readonly view: View;
  /** In place of those for each error. */
  readonly hints: readonly string[];
  /** The next step where it did not succeed. */
  readonly suggestion: string;
  /** How astu itself failed during the job, if it did. */
  readonly broken?: AstuError;
}

export interface ReportOptions {
  readonly own?: OwnReport;
  readonly show?: "freq" | "output" | "none";
  /** Whether stdout has had the output already. */
  readonly live?: boolean;
  readonly milliseconds?: number;
  /** Why a rollout stopped early. */
  readonly stopped?: string;
}

/** Says how a job ended, from what was stored, and returns its exit code. */
export function report(cli: Cli, jobId: string, options: ReportOptions): ExitCode {
  const { show, live, milliseconds, stopped, own } = options;
  const { out, store, interrupts } = cli;
  const job = findJob(store, jobId);
  using _moment = snapshot(store);
  const selection = new Selection(store, job);
  const counts = tally(selection);
  const errors = errorFrequencies(selection);
  const { code, failure: cause } = interrupts.exitCode === ExitCode.Ok
    ? verdict(counts, errors, job)
    : { code: interrupts.exitCode, failure: interrupted(job.id) };
  const failure = own?.broken ?? (cause && own ? { ...cause, suggestion: own.suggestion } : cause);

  if (out.stderr.terminal && !out.quiet && !show && !live && !own) {
    out.stderr.write("\n");
    for (const stream of ["stdout", "stderr"] as const) {
      out.stderr.writeAll(commonestText(job, stream, outputFrequencies(selection, stream), out.stderr));
    }
  }
  const failures = { exitcodes: failingExitcodes(selection), errors };
  const drained = code === ExitCode.Ok ? [] : leftDrained(selection);
  if (drained.length > 0) out.qualify({ left_drained: { count: drained.length, who: folded(drained) } });
  const usual = reportView(job, counts, failures, counts.exit > 0 ? leftRunning(selection) : undefined);
  const summary = own ? { ...own.view, data: () => ({ ...usual.data(), ...own.view.data() }) } : usual;
  const instead = show === "freq"
    ? freqView(job, freqSections(selection, FIELDS))
    : show === "output"
    ? outputView(job, FIELDS, (fields) => selectResults(selection, fields))
    : show && NOTHING;
  const isAllWell = code === ExitCode.Ok && !instead && !own;
  if (live && !instead) out.stderr.writeAll(isAllWell ? [] : summary.text(out.stderr));
  else if (!isAllWell || !out.quiet || out.format !== "text") {
    out.show(instead ? { ...instead, data: () => ({ ...summary.data(), ...instead.data() }) } : summary, failure);
  }

  warnOfGaps(selection, out, counts);
  if (counts.errors > 0) out.say(failedGatesText(failedGates(selection), out.stderr));
  if (drained.length > 0) {
    out.warn(`left drained, as --before-local ran and they were not put back: ${folded(drained)}`);
  }
  if (stopped) out.warn(`the rollout stopped: ${stopped}`);
  out.say((out.stderr.terminal ? "\n" : "") + summaryText(job, counts, milliseconds, out.stderr));
  const tablesAreOnScreen = !instead && out.format === "text" && (live ? out.stderr : out.stdout).terminal;
  if (!own && !tablesAreOnScreen) out.say(failuresText(failures, out.stderr));
  if (own) {
    for (const hint of own.hints) out.hint(hint);
    if (!own.broken) return code;
    out.fail(own.broken);
    return code > ExitCode.Broken ? code : ExitCode.Broken;
  }
  for (const { message, suggestion } of errors.slice(0, MOST_SUGGESTIONS).map((row) => row.value())) {
    if (suggestion) out.hint(`${message}: ${suggestion}`);
  }
  if (counts.canceled > 0) out.hint(`'astu resume -j ${job.id}' runs the ${plural(counts.canceled, "canceled task")}.`);
  if (counts.unreached > 0) {
    out.hint(
      `'astu resume -j ${job.id} --include-unreached' tries the ${plural(counts.unreached, "task")} whose command ` +
        "was never sent.",
    );
  }
  out.hint("For more, try 'astu freq', 'astu diff' or 'astu output'.");
  return code;
}

const interrupted = (jobId: string): Failure => ({
  code: "CANCELED",
  message: "the job was interrupted",
  suggestion: `'astu resume -j ${jobId}' runs the tasks that never started.`,
});

const NOTHING: View = { text: () => [], data: () => ({}), rows: () => ({ columns: [], records: [] }) };

/** A job's exit code, and why it is not 0. */
export function verdict(
  counts: Tally,
  errors: readonly Frequency<Failure>[],
  { id, taskCount: total }: Job,
): { code: ExitCode; failure?: Failure } {
  const ofAll = (count: number): string => `${count} of ${plural(total, "task")}`;
  if (errors.length > 0) {
    const commonest = errors[0].value();
    const message = `${ofAll(counts.errors)} ended in an error, most often: ${commonest.message}`;
    return { code: ExitCode.TaskError, failure: { ...commonest, message } };
  }
  if (counts.failed > 0) {
    const message = `${ofAll(counts.failed)} exited with a failing code`;
    const suggestion = "See 'astu output --status failed'.";
    return { code: ExitCode.CommandFailed, failure: { code: "COMMAND_FAILED", message, suggestion } };
  }
  if (counts.complete === total) return { code: ExitCode.Ok };
  const message = `${ofAll(total - counts.complete)} did not run`;
  return {
    code: ExitCode.TaskError,
    failure: { code: "CANCELED", message, suggestion: `'astu resume -j ${id}' runs them.` },
  };
}

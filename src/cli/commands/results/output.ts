import { AstuError } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import { comparedTargets } from "../../../store/compare/comparison.ts";
import { type Field, isStream } from "../../../store/records.ts";
import type { Selection } from "../../../store/queries/selection.ts";
import { selectResults, type TaskWithResult } from "../../../store/queries/tasks.ts";
import { folded } from "../../../views/formats/bounds.ts";
import { errorText } from "../../../views/message.ts";
import { outputView } from "../../../views/results/output.ts";
import { fieldBytes, filesView, writeOutputFiles } from "../../../views/results/output_files.ts";
import { linesView } from "../../../views/results/output_lines.ts";
import type { Arguments } from "../../arguments.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, toggle, usage } from "../../flag.ts";
import { FIELD_OPERANDS, FILTER_FLAGS, readFields, readFilters, readOneField } from "../../flags/results.ts";
import type { Output } from "../../terminal/output.ts";
import { NO_PAGER, Pager } from "../../terminal/pager.ts";
import { warnOfGaps } from "../../results/warn_of_gaps.ts";

const RAW = toggle({ long: "raw", help: "Write one field's exact bytes, by default stdout's, and nothing else" });
const AS_LINES = toggle({ long: "lines", help: "Write one field, by default stdout, as 'host: line', for grep" });
const OUT_DIR = { long: "out-dir", value: "DIR", help: "Write a file for each task and field", parse: notEmpty };

export const command: Command = {
  description: "Show what each task said: a table of tasks for each field.",
  operands: FIELD_OPERANDS,
  flagGroups: [FILTER_FLAGS, { title: "Flags", flags: [AS_LINES, RAW, OUT_DIR, NO_PAGER] }],
  examples: [
    "astu output --contains 5.10",
    "astu output stderr error --status failed",
    "astu output stdout -T web07 --raw > dump.tar",
    "astu output --lines | dshbak -c",
    "astu output --out-dir results",
  ],
  async run(args, cli) {
    const { out } = cli;
    args.atMostOne(AS_LINES, RAW, OUT_DIR);
    const fields = args.has(RAW)
      ? [rawField(args, out)]
      : args.has(AS_LINES)
      ? [readOneField(args, "--lines")]
      : readFields(args);
    const folder = args.get(OUT_DIR);
    await using pager = new Pager(args, cli);
    using question = await readFilters(args, cli, fields);
    const { job, selection } = question;
    const select = (searched: readonly Field[]) => selectResults(selection, searched, { soFar: true });
    if (args.has(AS_LINES)) {
      pager.show(linesView(job.id, select(fields), fields[0], (task) => selection.targetOf(task)));
      warnOfParts(selection, fields, out);
      const silent = isStream(fields[0])
        ? comparedTargets(selection, "NOT sent AND status NOT IN ('complete', 'running')")
        : [];
      if (silent.length > 0) out.warn(`the command did not run on ${folded(silent)}`);
      return ExitCode.Ok;
    }
    if (!args.has(RAW) && !folder) {
      pager.show(outputView(job, fields, select));
      if (out.format === "text" && !fields.includes("exitcode")) warnOfGaps(selection, out);
      return ExitCode.Ok;
    }

    const failure = cutFailure(selection, fields);
    if (folder) {
      const paths = writeOutputFiles(folder, select(fields), fields);
      out.show(filesView(job.id, paths), failure);
      out.say(`Wrote ${plural(paths.length, "file")} to ${folder}\n`);
    } else writeRaw(select(fields), fields[0], out);
    warnOfParts(selection, fields, out);
    if (!failure) return ExitCode.Ok;
    out.stderr.write(errorText(failure, out.stderr));
    return ExitCode.TaskError;
  },
};

/** For forms that have no place to say that an output is not whole. */
function warnOfParts(selection: Selection, fields: readonly Field[], out: Output): void {
  warnOfGaps(selection, out);
  const brokenOff = fields.some(isStream) ? selection.brokenOffTargets(fields) : [];
  if (brokenOff.length > 0) {
    out.warn(`the command did not finish on ${folded(brokenOff)}, so its output may be a part`);
  }
  const running = fields.some(isStream) ? selection.runningTargets(fields) : [];
  if (running.length > 0) out.warn(`the command still runs on ${folded(running)}, so this is its output so far`);
}

/** Exact bytes have no place to mark a cut, and so would pass for the whole. */
function cutFailure(selection: Selection, fields: readonly Field[]): AstuError | undefined {
  const cut = selection.cutTargets(fields);
  if (cut.length === 0) return undefined;
  return new AstuError("LIMIT_EXCEEDED", `the output of ${folded(cut)} is not whole: its middle was cut`, {
    suggestion: "What was written is its start and its end. Run the job with a larger --max-output, or 0 for none.",
  });
}

function rawField(args: Arguments, out: Output): Field {
  if (out.format !== "text") throw usage(`--raw cannot be used with -o ${out.format}`, "Leave one of them out.");
  return readOneField(args, "--raw");
}

function writeRaw(tasks: Iterable<TaskWithResult>, field: Field, { stdout }: Output): void {
  for (const task of tasks) {
    for (const piece of fieldBytes(task, field) ?? []) {
      stdout.write(piece);
      if (stdout.gone) return;
    }
  }
}

import { compare } from "../../../store/compare/comparison.ts";
import { errorFrequencies, exitcodeFrequencies } from "../../../store/queries/frequencies.ts";
import { tally } from "../../../store/queries/tally.ts";
import { selectPhases, selectResults } from "../../../store/queries/tasks.ts";
import { filesView } from "../../../views/results/output_files.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, usage } from "../../flag.ts";
import { BASE, readCompareOptions } from "../../flags/compare.ts";
import { FILTER_FLAGS, IGNORE, JOB, ONE_FIELD_OPERAND, readFilters, readOneField } from "../../flags/results.ts";
import { writeReport } from "../../results/write_report.ts";

const OUT = {
  long: "out",
  value: "FILE",
  help: "The page to write; it replaces only an earlier report",
  parse: notEmpty,
};

export const command: Command = {
  description: "Write one web page that needs no network: the summary, a grid of hosts coloured by their answer, " +
    "the diffs, the errors, a chart of the phases, and a search box.",
  operands: ONE_FIELD_OPERAND,
  flagGroups: [{ title: "Flags", flags: [OUT, BASE, IGNORE] }, FILTER_FLAGS],
  examples: ["astu report --out kernel.html", "astu report stderr -j 76c74cd8b1c --out failures.html"],
  async run(args, cli) {
    const path = args.get(OUT);
    if (!path) throw usage("report needs --out", "Name the page, as in: astu report --out report.html");
    const field = readOneField(args, "report");
    const { pageText } = await import("../../../views/page/page.ts");
    using question = await readFilters(args, cli, [field]);
    const { job, selection } = question;
    const page = pageText({
      comparison: compare(selection, field, readCompareOptions(args)),
      flags: args.typed(BASE, IGNORE, ...FILTER_FLAGS.flags.filter((flag) => flag !== JOB)),
      tally: tally(selection),
      errors: errorFrequencies(selection),
      exitcodes: exitcodeFrequencies(selection),
      tasks: selectResults(selection),
      phases: selectPhases(selection),
      targetOf: (task) => selection.targetOf(task),
    });
    writeReport(path, page);
    cli.out.show(filesView(job.id, [path]));
    cli.out.say(`Wrote ${path}\n`);
    return ExitCode.Ok;
  },
};

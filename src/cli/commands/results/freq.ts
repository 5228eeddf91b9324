import { freqSections } from "../../../store/queries/freq_sections.ts";
import { freqView } from "../../../views/results/freq.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { notEmpty, toggle, usage } from "../../flag.ts";
import {
  FIELD_OPERANDS,
  FILTER_FLAGS,
  IGNORE,
  NARROWING,
  readFields,
  readFilters,
  readOneField,
} from "../../flags/results.ts";
import { warnOfGaps } from "../../results/warn_of_gaps.ts";

const WHO = { long: "who", help: "Add each row's hosts; the default at a terminal", parse: () => true };
const NO_WHO = { long: "no-who", help: "Leave the hosts out", parse: () => false };
const EXACT = toggle({ long: "exact", help: "Keep apart outputs that differ only by a task's own name" });
const BY_LINE = toggle({ long: "by-line", help: "Count the tasks that hold each line, rarest first" });
const NUMERIC = toggle({ long: "numeric", help: "Read each output as a number, and show their spread" });
const BY = { long: "by", value: "VAR", help: "Break each answer down by this variable of the hosts", parse: notEmpty };
const VARS_FROM = {
  long: "vars-from",
  value: "TARGET",
  help: "Where --by finds the variable; repeatable",
  default: "the job's own inventories and files",
  parse: notEmpty,
};
const ALL = toggle({ long: "all", help: "At a terminal too, show every row and every line" });

export const command: Command = {
  description: "Count the tasks that gave each answer: a table for each field, commonest value first.",
  operands: FIELD_OPERANDS,
  flagGroups: [FILTER_FLAGS, {
    title: "Flags",
    flags: [WHO, NO_WHO, EXACT, IGNORE, BY_LINE, NUMERIC, BY, VARS_FROM, ALL],
  }],
  examples: [
    "astu freq",
    "astu freq stdout --who --ignore '\\d+ days'",
    "astu freq stdout --by rack",
    "astu freq --by-line      # after 'dpkg -l': what is not everywhere?",
    "astu freq --numeric      # after 'wc -l < /var/log/syslog'",
  ],
  async run(args, cli) {
    args.atMostOne(BY_LINE, NUMERIC, BY);
    if (args.has(VARS_FROM) && !args.has(BY)) throw usage("--vars-from has no variable to find", "Add --by VAR.");
    const mode = [BY_LINE, NUMERIC].find((flag) => args.has(flag));
    const fields = mode ? [readOneField(args, `--${mode.long}`)] : readFields(args);
    const [ignore, exact] = [args.all(IGNORE), args.has(EXACT)];
    const numbered = ![IGNORE, EXACT, ...NARROWING].some((flag) => args.has(flag));
    const options = { who: args.all(WHO, NO_WHO).at(-1), all: args.has(ALL), numbered };
    using question = await readFilters(args, cli, fields);
    const { job, selection } = question;
    if (mode === BY_LINE) {
      const { lineCounts } = await import("../../../store/compare/line_counts.ts");
      const { lineCountsView } = await import("../../../views/results/line_counts.ts");
      cli.out.show(lineCountsView(job, fields[0], lineCounts(selection, fields[0], ignore, exact), options));
    } else if (mode === NUMERIC) {
      const { numbersOf } = await import("../../../store/compare/numbers.ts");
      const { numericView } = await import("../../../views/formats/numeric.ts");
      cli.out.show(numericView(job, fields[0], numbersOf(selection, fields[0], ignore)));
    } else if (args.has(BY)) {
      const { valuesByTarget } = await import("../../results/group_by.ts");
      const { breakdown } = await import("../../../store/compare/breakdown.ts");
      const { freqByView } = await import("../../../views/results/freq_by.ts");
      const name = args.get(BY)!.replace(/^var\./, "");
      const values = await valuesByTarget(job, name, args.all(VARS_FROM), cli);
      const sharesOf = breakdown(selection, (target) => values.get(target));
      cli.out.show(freqByView(job, freqSections(selection, fields, exact, ignore), name, sharesOf, options));
    } else cli.out.show(freqView(job, freqSections(selection, fields, exact, ignore), options));
    if (mode) warnOfGaps(selection, cli.out);
    return ExitCode.Ok;
  },
};

import { freqSections } from "../../store/freq_sections.ts";
import { freqView } from "../../views/freq.ts";
import type { Command } from "../command.ts";
import { ExitCode } from "../exit_code.ts";
import { toggle } from "../flag.ts";
import { FIELD_OPERANDS, FILTER_FLAGS, readFields, readFilters } from "../flags/results.ts";

const WHO = { long: "who", help: "Add each row's hosts; the default at a terminal", parse: () => true };
const NO_WHO = { long: "no-who", help: "Leave the hosts out", parse: () => false };
const EXACT = toggle({ long: "exact", help: "Keep apart outputs that differ only by a task's own name" });

export const command: Command = {
  description: "Count the tasks that gave each answer: a table for each field, commonest value first.",
  operands: FIELD_OPERANDS,
  flagGroups: [FILTER_FLAGS, { title: "Flags", flags: [WHO, NO_WHO, EXACT] }],
  examples: ["astu freq", "astu freq stdout --who", "astu freq error -T 'db[1-8]'"],
  async run(args, cli) {
    const fields = readFields(args);
    using question = await readFilters(args, cli);
    const sections = freqSections(question.selection, fields, args.has(EXACT));
    cli.out.show(freqView(question.job, sections, args.all(WHO, NO_WHO).at(-1)));
    return ExitCode.Ok;
  },
};

import { earlierAttempts } from "../../../store/queries/attempts.ts";
import { selectPhases } from "../../../store/queries/tasks.ts";
import { traceView } from "../../../views/results/trace.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { wholeNumber } from "../../flag.ts";
import { FILTER_FLAGS, readFilters } from "../../flags/results.ts";

const LIMIT = {
  long: "limit",
  value: "N",
  help: "Only the slowest N; 0 is all",
  default: "10 at a terminal, else all",
  parse: wholeNumber(0),
};

export const command: Command = {
  description: "Show each task's phases as a waterfall with its errors, slowest first, under the median, " +
    "95th percentile and maximum of each phase.",
  flagGroups: [FILTER_FLAGS, { title: "Flags", flags: [LIMIT] }],
  examples: ["astu trace", "astu trace -T web07", "astu trace --status failed --limit 0"],
  async run(args, cli) {
    using question = await readFilters(args, cli);
    const { job, selection } = question;
    cli.out.show(traceView(job, selectPhases(selection), args.get(LIMIT), earlierAttempts(selection)));
    return ExitCode.Ok;
  },
};

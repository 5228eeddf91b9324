import { endingFrequencies } from "../../../store/queries/frequencies.ts";
import { selectTasks } from "../../../store/queries/tasks.ts";
import { tasksView } from "../../../views/results/tasks.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { FILTER_FLAGS, readFilters } from "../../flags/results.ts";

export const command: Command = {
  description: "List a job's tasks, with the status of each.",
  flagGroups: [FILTER_FLAGS],
  examples: ["astu tasks --status failed,lost", "astu tasks -T 'web[01-10]' -o csv"],
  async run(args, cli) {
    using question = await readFilters(args, cli);
    const { job, selection } = question;
    cli.out.show(tasksView(job, selectTasks(selection), endingFrequencies(selection).length > 0));
    return ExitCode.Ok;
  },
};

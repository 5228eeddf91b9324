import { taskWord } from "../../../project/config/task_names.ts";
import { taskListView } from "../../../views/project/config.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { CONFIG } from "../../project/flags.ts";
import { readAndWarn } from "../../project/open.ts";

export const command: Command = {
  description: "List the project's tasks, after checking its files. It connects to nothing.",
  flagGroups: [{ title: "Project", flags: [CONFIG] }],
  examples: ["astu project tasks", "astu project tasks --config ci/.astu.yaml -o json"],
  async run(args, cli) {
    const { file, tasks } = await readAndWarn(args, cli);
    cli.out.show(taskListView(file, [...tasks.values()], taskWord));
    if (!file) cli.out.hint("There is no .astu.yaml or .rr.yaml here. Start one with 'astu project init'.");
    else if (tasks.size === 0) cli.out.hint(`Add one under 'tasks:' in ${file}.`);
    return ExitCode.Ok;
  },
};

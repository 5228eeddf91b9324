import type { Command } from "../../command.ts";
import { runCommand } from "../../project/run_command.ts";
import { ADOPT, COMMAND_FLAGS, workflowFlags } from "../../project/run_flags.ts";

export const command: Command = {
  description: "Take a free host, sync the project to it, and run a command in its folder there. The output streams " +
    "through, and the command's exit code becomes astu's.",
  operands: { usage: "COMMAND...", shellCommand: true },
  flagGroups: workflowFlags(...COMMAND_FLAGS, ADOPT),
  formats: ["text", "json"],
  examples: ["astu project run make test", "astu project run --tag gpu --pull 'out/*.png' 'python plot.py'"],
  run: (args, cli) => runCommand("run", args, cli),
};

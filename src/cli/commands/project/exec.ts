import type { Command } from "../../command.ts";
import { runCommand } from "../../project/run_command.ts";
import { COMMAND_FLAGS, workflowFlags } from "../../project/run_flags.ts";

export const command: Command = {
  description: "Take a free host, and run a command in the project's folder there, with no sync.",
  operands: { usage: "COMMAND...", shellCommand: true },
  flagGroups: workflowFlags(...COMMAND_FLAGS),
  formats: ["text", "json"],
  examples: ["astu project exec ls -l", "astu project exec --host mini --skip-lock 'tail -f build.log'"],
  run: (args, cli) => runCommand("exec", args, cli),
};

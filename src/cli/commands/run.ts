import { runAction } from "../../actions/run.ts";
import { act, ACTION_FLAGS } from "../act.ts";
import type { Command } from "../command.ts";
import { usage } from "../flag.ts";

export const command: Command = {
  description: "Run a command on each target, and store its stdout, stderr, exit code and the time of each phase. " +
    "Flags end at the command's first word, or at --. A command in one pair of quotes may be followed by flags.",
  operands: { usage: "[--] COMMAND", shellCommand: true },
  flagGroups: ACTION_FLAGS,
  examples: [
    "astu run -T 'web[01-40]' 'uname -r'",
    "astu run -f hosts.txt -x web07 --confirm=39 -- df -h /",
    "astu run -T 10.0.8.0/28 --timeout 5m --show freq 'apt-get -s upgrade | tail -1'",
  ],
  run(args, cli) {
    const command = args.operands.join(" ");
    if (command.trim() === "") {
      throw usage("there is no command to run", "Give one, as in: astu run -T HOST 'uname -r'");
    }
    return act(runAction({ command }), args, cli);
  },
};

import { runAction } from "../../actions/run.ts";
import { act, ACTION_FLAGS } from "../act.ts";
import type { Command } from "../command.ts";
import { toggle, usage } from "../flag.ts";
import { SETTLE_FLAGS } from "../flags/settle.ts";

const LITERAL = toggle({ long: "literal", help: "Leave {param}, {host}, {user} and {ip} as they are" });

export const command: Command = {
  description: "Run a command on each target, and store its stdout, stderr, exit code and the time of each phase. " +
    "Flags end at the command's first word, or at --. A command in one pair of quotes may be followed by flags.",
  operands: { usage: "[--] COMMAND", shellCommand: true },
  flagGroups: [{ title: "Command", flags: [LITERAL] }, ...ACTION_FLAGS, SETTLE_FLAGS],
  examples: [
    "astu run -T 'web[01-40]' 'uname -r'",
    "astu run -f hosts.txt -x web07 --confirm=39 -- df -h /",
    "astu run -T 10.0.8.0/28 --timeout 5m --show freq 'du -sh /var'",
    "astu run -f web.txt --canary 1 --batch 25% --fail-fast 'nginx -s reload'",
    "astu run -T 'job:last?status=failed' --live --wait-stable 'journalctl -f'",
    "echo nginx sshd | astu run -T 'web[01-40]' 'systemctl is-active {param}'",
  ],
  run(args, cli) {
    const command = args.operands.join(" ");
    if (command.trim() === "") {
      throw usage("there is no command to run", "Give one, as in: astu run -T HOST 'uname -r'");
    }
    return act(runAction({ command, literal: args.has(LITERAL) }), args, cli);
  },
};

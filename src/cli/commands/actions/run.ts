import type { RunActionOptions } from "../../../actions/run.ts";
import { joinForRecord } from "../../../base/redact.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { act, ACTION_FLAGS } from "../../job/act.ts";
import type { Arguments } from "../../arguments.ts";
import type { Command } from "../../command.ts";
import { notEmpty, toggle, usage, wholeNumber } from "../../flag.ts";
import { DETACH } from "../../flags/detach.ts";
import { ENV } from "../../flags/env.ts";
import { LIVE, SHOW } from "../../flags/launch.ts";
import { LITERAL } from "../../flags/literal.ts";
import { placed, readPlaces } from "../../flags/place.ts";
import { readScript, SCRIPT } from "../../flags/script.ts";
import { SETTLE_FLAGS } from "../../flags/settle.ts";
import { readSudo, SUDO_FLAGS } from "../../flags/sudo.ts";
import { refuseTargetAsArgument, refuseTargetAsCommand } from "../../job/misplaced_target.ts";

const CWD = placed("action.cwd", {
  long: "cwd",
  value: "DIR",
  help: "Run in this folder of the target",
  parse: notEmpty,
});
const PTY = placed(
  "action.pty",
  toggle({ long: "pty", help: "Give the command a terminal, where stderr is part of stdout" }),
);
const OK_EXIT = placed("pace.okExit", {
  long: "ok-exit",
  value: "CODES",
  help: "The exit codes that count as success, as in 0,1 for grep",
  default: "0",
  parse: (text) => text.split(",").map((code) => wholeNumber(0, 255)(code.trim())),
});
const NO_SHELL = toggle({ long: "no-shell", help: "Run the words as they are, as in a container that has no sh" });
const AS_IS = placed(
  "action.asIs",
  toggle({ long: "as-is", help: "Send only the command, as a device or a forced command may need" }),
);

export const command: Command = {
  description: "Run a command on each target, and store its stdout, stderr, exit code and the time of each phase. " +
    "Flags end at the command's first word, or at --. A command in one pair of quotes may be followed by flags.",
  operands: { usage: "[--] COMMAND", shellCommand: true },
  flagGroups: [
    { title: "Command", flags: [SCRIPT, ENV, CWD, OK_EXIT, DETACH, PTY, LITERAL, NO_SHELL, AS_IS] },
    SUDO_FLAGS,
    ...ACTION_FLAGS,
    SETTLE_FLAGS,
  ],
  examples: [
    "astu run -T 'web[01-40]' 'uname -r'",
    "astu run -f hosts.txt -x web07 --confirm=39 -- df -h /",
    "astu run -T 10.0.8.0/28 --timeout 5m --show freq 'du -sh /var'",
    "astu run -f web.txt --sudo --canary 1 --batch 25% --fail-fast 'nginx -s reload'",
    "astu run -f web.txt --cwd /srv/app --env STAGE=live --script deploy.sh v1.4",
    "astu run -T @db --detach --name reindex 'reindex --all'",
    "astu run -T 'job:last?status=failed' --live --wait-stable 'journalctl -f'",
    "astu run -T 'k8s:kube-system/coredns?deployment' --no-shell /coredns -version",
    "echo nginx sshd | astu run -T 'web[01-40]' 'systemctl is-active {param}'",
  ],
  async run(args, cli) {
    if (args.has(SCRIPT)) refuseTargetAsArgument(args);
    else await refuseTargetAsCommand(args, cli);
    const work = readWork(args);
    const recorded = work.script || work.words ? undefined : joinForRecord(args.operands);
    return await act({ name: "run", ...readPlaces(args).action, ...work, recorded, sudo: readSudo(args) }, args, cli);
  },
};

function readWork(args: Arguments): Pick<RunActionOptions, "command" | "script" | "words"> {
  const { operands } = args;
  for (const flag of [SCRIPT, ENV, CWD, ...SUDO_FLAGS.flags]) {
    for (const unwrapped of [NO_SHELL, AS_IS]) args.atMostOne(unwrapped, flag);
  }
  for (const flag of [PTY, NO_SHELL, AS_IS, LIVE, SHOW, ...SETTLE_FLAGS.flags]) args.atMostOne(DETACH, flag);
  const file = args.get(SCRIPT);
  if (file !== undefined) {
    const command = ["--script", file, ...operands].map(shellQuote).join(" ");
    return { command, script: { text: readScript(file), args: operands } };
  }
  const command = operands.join(" ");
  if (command.trim() === "") throw usage("there is no command to run", "Give one, as in: astu run -T HOST 'uname -r'");
  return args.has(NO_SHELL) ? { command: operands.map(shellQuote).join(" "), words: operands } : { command };
}

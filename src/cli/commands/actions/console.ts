import type { Command } from "../../command.ts";
import { confirmSet } from "../../console/confirm_set.ts";
import { ConsoleState } from "../../console/console_state.ts";
import { HostSet } from "../../console/host_set.ts";
import { Keyboard } from "../../console/keyboard.ts";
import { converse, runPipedLines } from "../../console/read_lines.ts";
import { toggle, usage } from "../../flag.ts";
import { JOB_FLAGS } from "../../flags/job.ts";
import { CONFIRM, CONFIRM_MAX } from "../../flags/launch.ts";
import { readRequest } from "../../flags/request.ts";
import { PAUSE, ROLLOUT_FLAGS } from "../../flags/rollout.ts";
import { SECRET_FLAGS } from "../../flags/secrets.ts";
import { SSH_FLAGS } from "../../flags/ssh.ts";
import { readSudo, SUDO_FLAGS } from "../../flags/sudo.ts";
import { namesTargets, readsTargetsFromStdin, TARGET_FLAGS } from "../../flags/targets.ts";
import { findTargets } from "../../job/find_targets.ts";
import { JobSecrets } from "../../job/job_secrets.ts";

const KEEP_GOING = toggle({ long: "keep-going", help: "In a script, go on after a line that fails" });

export const command: Command = {
  description: "Confirm a set of targets once, hold their connections, and run each line on them as a job. :only and " +
    ":drop narrow the set by what it answered, and :help lists the rest. With no terminal it reads lines from stdin, " +
    "stops at the first that fails, and exits as that job would.",
  flagGroups: [
    TARGET_FLAGS,
    { title: "Console", flags: [CONFIRM, CONFIRM_MAX, KEEP_GOING] },
    SUDO_FLAGS,
    { ...JOB_FLAGS, flags: JOB_FLAGS.flags.filter(({ long }) => long !== "name") },
    { ...ROLLOUT_FLAGS, flags: ROLLOUT_FLAGS.flags.filter((flag) => flag !== PAUSE) },
    SSH_FLAGS,
    SECRET_FLAGS,
  ],
  formats: ["text", "jsonl"],
  examples: ["astu console -T @web", "astu console -T @web --confirm=120 < checks.txt"],
  async run(args, cli) {
    if (!namesTargets(args)) {
      throw usage("the console needs targets", "Name them with -T or -f. This machine is local:.");
    }
    if (readsTargetsFromStdin(args)) throw usage("stdin holds the console's lines", "Give the targets in a file.");
    const request = readRequest(args);
    const found = await findTargets(request, cli, { usesVariables: true });
    const start = cli.forLine(cli.out);
    const secrets = new JobSecrets(request.access.secrets, found.targets.length, start);
    cli.workspace.holdConnections({ failFast: true });
    await confirmSet(found, request, secrets, args, start);
    const keyboard = Deno.stdin.isTerminal() && cli.out.stderr.terminal ? new Keyboard() : undefined;
    if (keyboard) secrets.askForSudoAgain();
    await secrets.askAhead();
    const state = new ConsoleState({ args, hosts: new HostSet(found), secrets, keyboard, request });
    state.sudo = readSudo(args);
    return await (keyboard ? converse(state, keyboard, cli) : runPipedLines(state, args.has(KEEP_GOING), cli));
  },
};

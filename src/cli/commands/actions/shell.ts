import { shellAction } from "../../../actions/interactive_shell.ts";
import { AstuError } from "../../../base/error.ts";
import { sleep } from "../../../base/time/timer.ts";
import { errorFrequencies } from "../../../store/queries/frequencies.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { Selection } from "../../../store/queries/selection.ts";
import { selectResults } from "../../../store/queries/tasks.ts";
import { targetLabel, targetUri } from "../../../targets/format.ts";
import { prepare } from "../../job/act.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { usage } from "../../flag.ts";
import { SECRET_FLAGS } from "../../flags/secrets.ts";
import { ROUTE_FLAGS, SSH_FLAGS } from "../../flags/ssh.ts";
import { PLUGIN, TARGET_FLAGS } from "../../flags/targets.ts";
import { launch } from "../../job/launch.ts";
import { OwnTerminal } from "../../terminal/own_terminal.ts";
import type { Proposal } from "../../job/propose.ts";

const TARGETS_SHOWN = 5;
/** How long a terminal that has stopped taking output can hold up a signal. */
const LAST_OUTPUT_MS = 500;
const REACH_FLAGS = TARGET_FLAGS.flags.filter(({ long }) => ["inventory", "user", "port", "family"].includes(long));

export const command: Command = {
  description: "Open an interactive shell on one host, pod, container or virtual machine, and exit with its code. " +
    "Nothing that is typed or shown is stored or logged. Enter, ~ and . break off a connection that hangs.",
  operands: { usage: "TARGET" },
  flagGroups: [{ title: "Target", flags: [...REACH_FLAGS, ...ROUTE_FLAGS, PLUGIN] }, SSH_FLAGS, SECRET_FLAGS],
  formats: ["text"],
  examples: ["astu shell web07", "astu shell ops@db1:2222 -J bastion", "astu shell k8s:shop/web-0"],
  async run(args, cli) {
    const { out, interrupts } = cli;
    const [word] = args.operands;
    if (!word || args.operands.length > 1) {
      throw usage("shell takes one target, and no command", "Try 'astu shell web07'. 'astu run' runs commands.");
    }
    if (!Deno.stdin.isTerminal() || !out.stdout.terminal) {
      throw usage("shell needs a terminal for stdin and stdout", "In a script or a pipe, use 'astu run'.");
    }
    {
      using terminal = new OwnTerminal(out.stdout, cli.env.TERM, cli.scope?.keys);
      const options = { onlyLooks: true, defaultTargets: word };
      interrupts.skipDraining();
      await launch(async () => withOneTarget(await prepare(shellAction(terminal), args, cli, options)), args, cli);
    }
    await (interrupts.kill.aborted ? Promise.race([out.stdout.sent, sleep(LAST_OUTPUT_MS)]) : out.stdout.sent);
    if (interrupts.kill.aborted) return interrupts.exitCode;

    const selection = new Selection(cli.store, findJob(cli.store, cli.runId));
    const error = errorFrequencies(selection).at(0)?.value();
    const [{ status, exitcode }] = selectResults(selection);
    if (!error) return (exitcode ?? ExitCode.TaskError) as ExitCode;
    const message = status === "lost" ? `the shell was cut off: ${error.message.replace(/^.*?: /, "")}` : error.message;
    const suggestion = status === "lost" ? "What you started in it may still be running." : error.suggestion;
    out.fail(new AstuError(error.code, message, { suggestion }));
    return ExitCode.TaskError;
  },
};

function withOneTarget(prepared: Proposal | ExitCode): Proposal | ExitCode {
  if (typeof prepared === "number") return prepared;
  const targets = prepared.job.plan.targets.map(({ target }) => target);
  if (targets.length > 1) {
    const shown = targets.slice(0, TARGETS_SHOWN);
    const labels = shown.map((target) => targetLabel(target));
    // The addresses of one name share its label.
    const some = (new Set(labels).size === shown.length ? labels : shown.map((target) => targetUri(target))).join(", ");
    throw usage(
      `shell takes one target, and this is ${targets.length}`,
      `Choose one: ${some}${targets.length > TARGETS_SHOWN ? ", ..." : ""}`,
    );
  }
  if (targets[0].kind === "local") throw usage("shell does not open one on this machine", "Name a host or a pod.");
  return prepared;
}

import type { FoundTargets } from "../../jobs/target_finder.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { targetLabel } from "../../targets/format.ts";
import { targetMatcher } from "../../targets/matcher.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { type Flag, usage } from "../flag.ts";
import { GLOBAL_FLAGS, HELP, JSON_OUTPUT, OUTPUT, QUIET } from "../flags/global.ts";
import { JOB } from "../flags/results.ts";
import { SECRET_FLAGS } from "../flags/secrets.ts";
import { SSH_FLAGS } from "../flags/ssh.ts";
import { NO_STDIN } from "../flags/stdin.ts";
import { SUDO, SUDO_USER } from "../flags/sudo.ts";
import { TARGET_FLAGS } from "../flags/targets.ts";
import { commandHelp } from "../help/help.ts";
import { parseCommandLine } from "../parse_command_line.ts";
import { Output } from "../terminal/output.ts";
import { inFolder } from "./change_folder.ts";
import type { ConsoleState } from "./console_state.ts";

export const RESULT_VERBS = ["freq", "diff", "output", "table", "tasks", "trace", "jobs", "report", "sql"];
export const ACTION_VERBS = ["push", "pull", "ping", "facts", "shell"];

/** Whom the console reaches, and how, was settled by its plan. */
const SETTLED: readonly Flag[] = [TARGET_FLAGS, SSH_FLAGS, SECRET_FLAGS, GLOBAL_FLAGS].flatMap(({ flags }) => flags)
  .filter((flag) => ![OUTPUT, JSON_OUTPUT, QUIET, HELP].some((free) => free === flag));

const NUMBERS: Readonly<Record<string, string>> = { diff: "variant", freq: "row" };
const KEEP_NUMBERS = ["who", "no-who", "all", "exit-code", OUTPUT.long, JSON_OUTPUT.long, QUIET.long];

/** Runs one of astu's own commands: on the current set, or about the last line's job. */
export async function runOwnCommand(words: readonly string[], state: ConsoleState, cli: Cli): Promise<ExitCode> {
  const admit = (flag: Flag): void => {
    if (!SETTLED.includes(flag)) return;
    throw usage(`--${flag.long} was settled when the console began`, "':only' and ':add' change the set.");
  };
  const { args, entry, command, error } = await parseCommandLine(words, { ASTU_CONFIG: "none" }, admit);
  if (error) throw error;
  if (args.has(HELP)) return (cli.out.stdout.write(commandHelp(entry!, command!, cli.out.stdout)), ExitCode.Ok);
  const isPlain = args.given.every(({ flag }) => KEEP_NUMBERS.includes(flag.long));
  const flags = [...command!.flagGroups, GLOBAL_FLAGS].flatMap((group) => group.flags);
  const lacks = (flag: Flag): boolean => flags.includes(flag) && !args.has(flag);
  args.given.unshift(
    ...state.args.given.filter(({ flag }) =>
      lacks(flag) && !command!.defaults?.has(flag) && flag !== SUDO && flag !== SUDO_USER
    ),
  );
  if (lacks(JOB)) args.add(JOB, state.answered.id);
  if (lacks(NO_STDIN)) args.add(NO_STDIN, "");
  if (state.sudo && lacks(SUDO) && lacks(SUDO_USER)) {
    args.add(state.sudo.user ? SUDO_USER : SUDO, state.sudo.user ?? "");
  }

  const { operands } = args;
  const onTarget = { push: operands.length - 1, pull: 0 }[words[0]];
  if (onTarget !== undefined && operands.length > 1) operands[onTarget] = inFolder(state.cwd, operands[onTarget]);
  if (onTarget !== undefined) {
    operands.forEach((path, at) =>
      at !== onTarget && (operands[at] = path.replace(/^~(?=\/|$)/, () => cli.env.HOME ?? "~"))
    );
  }
  const found = words[0] === "shell" ? oneForShell(operands, state) : state.hosts.found;
  const { secrets, keyboard } = state;
  const out = new Output(args, cli.env);
  if (command!.formats?.includes(out.format) === false) {
    throw usage(`:${words[0]} has no ${out.format} form`, "Pass -o text.");
  }
  const line = cli.forLine(out, { found, secrets, keys: keyboard && (() => keyboard.all()) });
  secrets.serve(line);
  if (ACTION_VERBS.includes(words[0])) line.interrupts.skipDraining();
  // A pager or a shell takes the terminal as it finds it.
  keyboard?.release();
  const code = await command!.run(args, line);
  out.finish();
  if (words[0] in NUMBERS) {
    const field = operands.length === 0 || operands.includes("stdout") ? "stdout" : operands[0];
    state.numbered.set(NUMBERS[words[0]], { job: state.lastJob, field, isPlain });
  }
  const isJob = ACTION_VERBS.includes(words[0]) && words[0] !== "shell" &&
    !args.given.some(({ flag }) => flag.long === "dry-run");
  if (isJob) state.lastJob = findJob(cli.store, line.runId);
  return code;
}

function oneForShell(operands: string[], { hosts: { found } }: ConsoleState): FoundTargets {
  const targets = operands.length > 0 ? found.targets.filter(targetMatcher(operands).matches) : found.targets;
  if (targets.length !== 1) {
    throw usage(
      `:shell takes one host of the set, and this is ${targets.length}`,
      `Try ':shell ${targetLabel(found.targets[0])}'.`,
    );
  }
  operands.splice(0, Infinity, targetLabel(targets[0]));
  return { ...found, targets };
}

import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import { parseDuration } from "../../base/time/duration.ts";
import { tally } from "../../store/queries/tally.ts";
import { folded } from "../../views/formats/bounds.ts";
import { escapeLine } from "../../views/terminal/escape.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import { ENV } from "../flags/env.ts";
import { SUDO_USER } from "../flags/sudo.ts";
import { splitCommandWords } from "../split_words.ts";
import { changeFolder, CHANGES_FOLDER, ONLY_CHANGES_FOLDER } from "./change_folder.ts";
import { addToSet, narrowSet } from "./change_set.ts";
import type { ConsoleState } from "./console_state.ts";
import { ACTION_VERBS, RESULT_VERBS, runOwnCommand } from "./own_command.ts";
import { runLine } from "./run_line.ts";

type Verb = (argument: string, state: ConsoleState, cli: Cli) => ExitCode | void | Promise<ExitCode | void>;

const HELP = `A line runs on every host of the set. cd lasts. Ctrl-R searches, Ctrl-D leaves.
  :only WHAT, :drop WHAT   variant 1, row 2, stdout>90, stderr~denied, failed,
                           down, var.rack=7, web[01-09] or @group
  :back, :all, :hosts      The set before, every host, and who is in it
  :add TARGET              More hosts, with a plan
  :freq :diff :output      About the last line, with their usual flags;
  :table :tasks :trace     also :report, :jobs and :sql
  :push :pull :ping :facts On the set
  :shell [HOST]            A shell on one of them
  :live COMMAND            Stream its lines, with no timeout
  :sudo on|off|USER        Run lines through sudo
  :env [NAME[=VALUE]]      List, remove or set a variable
  :timeout TIME            For each later line; 0 is none
`;

const VERBS: Readonly<Record<string, Verb>> = {
  only: (argument, state, cli) => narrowSet(argument, true, state, cli),
  drop: (argument, state, cli) => narrowSet(argument, false, state, cli),
  add: (argument, state, cli) => addToSet(wordsIn(argument), state, cli),
  back: (_, { hosts }) => hosts.back(),
  all: (_, { hosts }) => hosts.all(),
  hosts: (_, { hosts }, { out }) => out.stdout.write(`${escapeLine(folded(hosts.found.targets))}\n`),
  live: async (command, state, cli) => (await runLine(command, state, cli, { live: true })).code,
  sudo: switchSudo,
  env(argument, { env }, { out }) {
    // A value may be a secret.
    if (argument === "") out.stdout.write([...env.keys()].map((name) => `${name}\n`).join(""));
    for (const word of wordsIn(argument)) if (!env.delete(word)) env.set(...ENV.parse(word));
  },
  timeout(argument, state) {
    state.request = { ...state.request, pace: { ...state.request.pace, timeout: parseDuration(argument) } };
  },
  help: (_, _state, { out }) => out.stdout.write(HELP),
};

export const VERB_NAMES: readonly string[] = [...Object.keys(VERBS), ...RESULT_VERBS, ...ACTION_VERBS, "quit"].sort();
export const QUITS = /^(?::q|:?quit|:?exit|logout)$/;

/** Does what one line says. It throws where that is refused. */
export async function perform(line: string, state: ConsoleState, cli: Cli): Promise<ExitCode> {
  const folder = CHANGES_FOLDER.exec(line);
  if (folder) return await changeFolder(folder[1], state, cli);
  if (ONLY_CHANGES_FOLDER.test(line)) {
    throw usage(
      "that cd would not last, so the console stays where it was",
      "Write 'cd' and one word, such as a path.",
    );
  }
  if (/^(?:export\s+)?\w+=(?:[^\s;&|'"]|'[^']*'|"[^"]*")*$/.test(line)) {
    throw usage("each line has a shell of its own, so that would not last", "Write ':env NAME=VALUE'.");
  }
  const [, name, argument] = /^:(\S+)\s*(.*)$/s.exec(line) ?? [];
  if (name === undefined) return (await runLine(line, state, cli)).code;
  if ((name === "all" || name === "back") && /^[^#]/.test(argument)) {
    throw usage(`:${name} takes nothing after it, so the set stays as it was`, `Write ':${name}' alone.`);
  }
  if (Object.hasOwn(VERBS, name)) return await VERBS[name](argument, state, cli) ?? ExitCode.Ok;
  if (VERB_NAMES.includes(name)) return await runOwnCommand([name, ...wordsIn(argument)], state, cli);
  const guess = nearest(name, VERB_NAMES);
  throw usage(
    `:${name} is not a command of the console`,
    `${guess ? `Did you mean :${guess}? ` : ""}:help lists them.`,
  );
}

function wordsIn(argument: string): string[] {
  return splitCommandWords(argument, "Quote it. For a pipe, use the same command of astu at your own shell.");
}

/** It is tried at once, so that a password is asked for now, and a wrong one is never sent again. */
async function switchSudo(argument: string, state: ConsoleState, cli: Cli): Promise<ExitCode | void> {
  if (argument === "") throw usage(":sudo needs a word", "Write on, off, or the user to be.");
  if (argument === "off") return void (state.sudo = undefined);
  const sudo = argument === "on" ? {} : { user: SUDO_USER.parse(argument) };
  const { code, selection } = await runLine("true", state, cli, { isStep: true, sudo, cwd: undefined });
  if (tally(selection).complete === 0) {
    state.secrets.askForSudoAgain();
    throw new AstuError("PERMISSION_DENIED", "sudo worked on no host, so nothing has changed");
  }
  state.sudo = sudo;
  return code;
}

import { AstuError } from "../base/error.ts";
import { portableWord, shellQuote } from "../base/shell/shell_quote.ts";
import type { TokenValues } from "../base/tokens.ts";
import type { Action } from "../engine/action.ts";
import { runProgram } from "./run_program.ts";
import { hostPath } from "./shell/host_path.ts";
import { type Sudo, sudoNotes } from "./shell/sudo.ts";
import { type Program, Wrapper } from "./shell/wrapper.ts";
import { CommandTemplate } from "./template/template.ts";
import { TextTemplate } from "./template/text_template.ts";

export interface RunActionOptions {
  /** With a script, only what the job is called. */
  readonly command: string;
  /** What the list of jobs calls it instead, where `command` no longer shows the end of a secret. */
  readonly recorded?: string;
  /** Leaves tokens such as `{host}` as they are. */
  readonly literal?: boolean;
  readonly script?: { readonly text: string; readonly args: readonly string[] };
  readonly sudo?: Sudo;
  readonly env?: readonly (readonly [name: string, value: string])[];
  readonly cwd?: string;
  readonly pty?: boolean;
  /** Over SSH, sends the command with no marker before it. */
  readonly asIs?: boolean;
  /** A program and its arguments, which no shell is to read. `command` is then these, quoted. */
  readonly words?: readonly string[];
}

/** Runs a command through each target's shell, or a script through its interpreter. */
export function runAction(options: RunActionOptions): Action {
  const { command, recorded, literal = false, script, sudo, env = [], pty, asIs } = options;
  const template = literal || script ? undefined : new CommandTemplate(command);
  const args = script?.args.map((word) => new TextTemplate(word, literal)) ?? [];
  const cwd = options.cwd === undefined ? undefined : new TextTemplate(options.cwd, literal);
  const wrapper = new Wrapper(sudo, pty);
  const isAlwaysWrapped = Boolean(script || sudo || cwd || env.length > 0);

  const words = options.words?.map((word) => new TextTemplate(word, literal));
  const tokens = [template, cwd, ...args].flatMap((text) => text?.tokens ?? []);
  const wordsFor = (values: TokenValues): string[] | undefined => words?.map((word) => word.fill(values));
  const fill = (values: TokenValues): string => {
    // Words may start a shell themselves, so their values are checked all the same.
    const filled = template?.fill(values) ?? command;
    return words ? `exec ${wordsFor(values)!.map(portableWord).join(" ")}` : filled;
  };
  const isWrapped = (values: TokenValues): boolean => {
    if (isAlwaysWrapped) return true;
    const needsSh = wordsFor(values)?.some((word) => word.includes("\n")) ?? template?.needsPosixShell(values) ?? false;
    if (!needsSh || !asIs) return needsSh;
    throw new AstuError("USAGE", "under --as-is, a value in this command might not stay text", {
      suggestion: "Keep line ends and escaped quotes out of the command and its values, or drop --as-is.",
    });
  };
  const program = (values: TokenValues, local: boolean): Program =>
    runProgram({
      what: script
        ? { script: script.text, args: args.map((word) => word.fill(values)) }
        : { command: fill(values), local },
      env,
      cwd: cwd && hostPath(cwd, values),
    });
  return {
    name: "run",
    command,
    recorded,
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: tokens.includes("param") ? "param" : "pipe",
    tokens,
    notes: notesOf(options),
    options,
    portable: true,
    preview: (values) => isWrapped(values) ? wrapper.preview(program(values, false)) : fill(values),
    async perform(task) {
      const { driver, target, values, phases, io, signal } = task;
      await using session = await driver.open(target, phases, signal);
      phases.enter("exec");
      const streams = pty || asIs ? { ...io, pty, asIs } : io;
      if (words && session.execWords) return await session.execWords(wordsFor(values)!, streams, signal);
      if (!isWrapped(values)) return await session.exec(fill(values), streams, signal);
      return await wrapper.run(session, program(values, target.kind === "local"), task, io, signal);
    },
    async visit(session, visit) {
      const { visitHost } = await import("./detached/visit_host.ts");
      await visitHost(session, wrapper, program(visit.values, visit.target.kind === "local"), visit);
    },
  };
}

function notesOf({ sudo, cwd, env = [], pty, words }: RunActionOptions): [string, string][] {
  const notes = sudoNotes(sudo);
  if (cwd !== undefined) notes.push(["folder", shellQuote(cwd)]);
  // A value may be a secret.
  if (env.length > 0) notes.push(["env", env.map(([name]) => name).join(", ")]);
  if (words) notes.push(["shell", "none: the words run as they are"]);
  if (pty) notes.push(["terminal", "yes, so stderr is part of stdout"]);
  return notes;
}

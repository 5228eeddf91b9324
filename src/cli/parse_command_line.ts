import { parseArgs } from "node:util";
import { type AstuError, toAstuError } from "../base/error.ts";
import { nearest } from "../base/nearest.ts";
import { redact } from "../base/redact.ts";
import { shellQuote } from "../base/shell/shell_quote.ts";
import { Arguments, type ValueSource } from "./arguments.ts";
import type { Command, CommandEntry, CommandFamily } from "./command.ts";
import { commandsOf, FAMILIES, ownWord } from "./command_table.ts";
import { type Flag, usage } from "./flag.ts";
import { ALLOW_NET, GLOBAL_FLAGS, HELP } from "./flags/global.ts";
import { applySettings } from "./settings/apply.ts";

/** A command line, read as far as it could be: even a bad one says how its error is to be shown. */
export interface CommandLine {
  readonly args: Arguments;
  readonly family?: CommandFamily;
  readonly entry?: CommandEntry;
  readonly command?: Command;
  readonly error?: AstuError;
}

/** `admit` may refuse a flag by throwing, before its value is read. */
export async function parseCommandLine(
  words: readonly string[],
  env: Record<string, string>,
  admit?: (flag: Flag) => void,
): Promise<CommandLine> {
  const reader = new Reader(admit);
  const { args } = reader;
  let rest = reader.flagsUpToOperand(words, GLOBAL_FLAGS.flags).rest;
  if (rest[0] === "help") {
    args.add(HELP, "");
    rest = rest.slice(1);
  }
  const family = FAMILIES.find((known) => isSpelled(known, rest[0]));
  if (family) rest = reader.flagsUpToOperand(rest.slice(1), GLOBAL_FLAGS.flags).rest;
  const [word = "", ...after] = rest;
  const named = commandsOf(family).find((known) => isSpelled(known, word));
  const entry = named ?? commandsOf(family).find((known) => word !== "" && ownWord(known) === family?.fallback);
  if (entry && !named) args.operands.push(word);
  if (!entry && rest.length > 0) reader.fail(unknownCommand(word, family));
  const spelling = family && word ? `${family.name} ${word}` : word;
  const command = (await entry?.load())?.command;
  const flags = [...command?.flagGroups ?? [], GLOBAL_FLAGS].flatMap((group) => group.flags);
  args.spelling = spelling;
  reader.passesWordsOn = entry !== undefined && ownWord(entry) === family?.fallback;
  if (command?.operands?.shellCommand) reader.shellCommand(after, flags);
  else reader.operandsAmongFlags(after, flags);
  if (entry && !command?.operands && args.operands.length > 0) {
    const places = [["T", "Targets go after -T. "], ["j", "A job's ID goes after -j. "]]
      .filter(([short]) => flags.some((flag) => flag.short === short));
    const suggestion = `${places.map(([, place]) => place).join("")}See 'astu ${entry.name} --help'.`;
    reader.fail(usage(`${entry.name} takes no word such as "${redact(args.operands[0])}"`, suggestion));
  }
  for (const flag of flags) {
    // An empty variable counts as unset, but must not turn the sandbox off.
    if (flag.env && (flag === ALLOW_NET ? flag.env in env : env[flag.env]) && !args.has(flag)) {
      reader.add(flag, env[flag.env], flag.env, { env: flag.env });
    }
  }
  if (command) await applySettings(args, command, flags, env).catch((error) => reader.fail(toAstuError(error)));
  return { args, family, entry, command, error: reader.error };
}

/** Reads words into `args`. It keeps the first error, and goes on. */
class Reader {
  readonly args = new Arguments();
  error?: AstuError;
  /** The operands are arguments for a program, so an unknown flag may be meant for that. */
  passesWordsOn = false;
  readonly #admit?: (flag: Flag) => void;

  constructor(admit?: (flag: Flag) => void) {
    this.#admit = admit;
  }

  fail(error: AstuError): void {
    this.error ??= error;
  }

  add(flag: Flag, text: string, origin?: string, source?: ValueSource): void {
    try {
      this.#admit?.(flag);
      this.args.add(flag, text, origin, source);
    } catch (error) {
      this.fail(toAstuError(error));
    }
  }

  /** Reads flags up to the first other word. `terminated` says that `--` ended them. */
  flagsUpToOperand(words: readonly string[], flags: readonly Flag[]): { rest: string[]; terminated: boolean } {
    const options = Object.fromEntries(
      flags.map((
        { long, short, value },
      ) => [long, { type: value ? "string" : "boolean", ...(short && { short }) } as const]),
    );
    for (const token of parseArgs({ args: [...words], options, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional") return { rest: words.slice(token.index), terminated: false };
      if (token.kind === "option-terminator") return { rest: words.slice(token.index + 1), terminated: true };
      const { rawName, value, inlineValue } = token;
      const flag = flags.find((known) => spells(rawName, known));
      if (!flag) this.fail(unknownFlag(rawName, words[token.index], flags, this.args.spelling, this.passesWordsOn));
      else if (!flag.value && value !== undefined) {
        this.fail(usage(`${rawName} takes no value`, `Write ${rawName} alone, or leave it out.`));
      } else if (flag.value && (value === undefined || (!inlineValue && flags.some((known) => spells(value, known))))) {
        this.fail(usage(`${rawName} needs a value`, `Write it as --${flag.long}=${flag.value}.`));
      } else {
        const afterShortName = inlineValue && !rawName.startsWith("--");
        this.add(flag, afterShortName ? value.replace(/^=/, "") : value ?? "", rawName);
      }
    }
    return { rest: [], terminated: false };
  }

  operandsAmongFlags(words: readonly string[], flags: readonly Flag[]): void {
    const { rest, terminated } = this.flagsUpToOperand(words, flags);
    this.args.operands.push(...(terminated ? rest : rest.slice(0, 1)));
    if (!terminated && rest.length > 1) this.operandsAmongFlags(rest.slice(1), flags);
  }

  shellCommand(words: readonly string[], flags: readonly Flag[]): void {
    const { rest, terminated } = this.flagsUpToOperand(words, flags);
    const [first = "", ...later] = rest;
    const onThisMachine = !flags.some((flag) => /^[Tf]$/.test(flag.short ?? "") && this.args.has(flag));
    const own = terminated ? -1 : later.findIndex((word) => flags.some((flag) => mightMean(word, flag, onThisMachine)));
    if (!terminated && /\s/.test(first) && later[0]?.startsWith("-")) {
      this.args.operands.push(first);
      const [stray] = this.flagsUpToOperand(later, flags).rest;
      if (stray === undefined) return;
      return this.fail(usage(`"${redact(stray)}" follows both the command and its flags`, "Put it inside the quotes."));
    }
    this.args.operands.push(...rest);
    if (own < 0) return;
    this.fail(ambiguous(["astu", this.args.spelling, ...words.slice(0, -rest.length)], rest, own + 1));
    // Only so that `-o json` after the command still decides how the refusal is shown.
    this.operandsAmongFlags(later, flags);
  }
}

function spells(word: string, { long, short }: Flag): boolean {
  return word === `--${long}` || word.startsWith(`--${long}=`) || (short !== undefined && word === `-${short}`);
}

/**
 * `-Tweb1` after the command would choose other hosts if it were astu's, where `df -Th` and `cut -f1` are not likely to
 * be. But with no target given, a missed `-Tdb` would run the command on this machine.
 */
function mightMean(word: string, flag: Flag, onThisMachine: boolean): boolean {
  const choosesTargets = flag.short !== undefined && "Tfx".includes(flag.short) && word.startsWith(`-${flag.short}`);
  return spells(word, flag) || (choosesTargets && (onThisMachine || /^..(?![a-z]*$|[\d,-]*$)/i.test(word)));
}

function ambiguous(before: readonly string[], command: readonly string[], at: number): AstuError {
  const line = (...words: string[]): string => redact(words.map(shellQuote).join(" "));
  return usage(
    `${redact(command[at])} could be astu's flag, or part of the command`,
    `For astu's:        ${line(...before, ...command.slice(at), "--", ...command.slice(0, at))}\n` +
      `For the command's: ${line(...before, "--", ...command)}`,
  );
}

function isSpelled(named: CommandEntry | CommandFamily, word: string): boolean {
  return ownWord(named) === word || named.aliases.includes(word);
}

function unknownCommand(word: string, family?: CommandFamily): AstuError {
  const known = [...commandsOf(family), ...(family ? [] : FAMILIES)];
  const guess = nearest(
    word,
    known.flatMap((one) => [ownWord(one), ...one.aliases.filter(({ length }) => length > 1)]),
  );
  return usage(
    `"${redact(word)}" is not a command${family ? ` of ${family.name}` : ""}`,
    `${guess ? `Did you mean ${guess}? ` : ""}'astu ${family ? `${family.name} --help` : "help commands"}' lists them.`,
  );
}

function unknownFlag(
  rawName: string,
  word: string,
  flags: readonly Flag[],
  command: string,
  passesWordsOn: boolean,
): AstuError {
  const names = flags.flatMap(({ long, short }) => short ? [`--${long}`, `-${short}`] : [`--${long}`]);
  const typed = word.split("=")[0];
  const guess = typed.length > 2
    ? nearest(typed, names.filter((name) => name.length > 2))
    : names.find((name) => name.toLowerCase() === typed.toLowerCase());
  const shown = guess ? typed : rawName;
  const advice = command ? `'astu ${command} --help' lists them.` : "A command's own flags go after its name.";
  return usage(
    `${shown} is not a ${command ? `flag of ${command}` : "global flag"}`,
    (guess ? `Did you mean ${guess}?` : advice) + (passesWordsOn ? " The task's own flags go after --." : ""),
  );
}

import type { Command, CommandEntry, CommandFamily } from "../command.ts";
import { COMMANDS, commandsOf, FAMILIES, ownWord } from "../command_table.ts";
import type { Flag } from "../flag.ts";
import { GLOBAL_FLAGS, OUTPUT } from "../flags/global.ts";

/** What may stand at a place. `shell` is a command for a shell, at which astu's flags end. */
type Offer = readonly ["text" | "file" | "folder" | "shell"] | readonly ["words", ...string[]];

/** A lookup, which each script holds as a function. A key may end in `*`, and the first that matches wins. */
export type Lookup<Answer = readonly string[]> = readonly (readonly [keys: readonly string[], answer: Answer])[];

export type Described = readonly [word: string, description: string];

/** The command line, as the lookups that every shell's script walks it with. Before a command, COMMAND is `astu`. */
export interface Grammar {
  /** From `COMMAND WORD` to the command or family that the word picks. */
  readonly command: Lookup;
  /** From `COMMAND FLAG` to its value. A switch has no entry. */
  readonly value: Lookup<Offer>;
  /** From `COMMAND N` to its operand number N, counted from 0. */
  readonly operand: Lookup<Offer>;
  /** From COMMAND to its flags, and from `COMMAND commands` to those under it, if it has any. */
  readonly menu: Lookup<readonly Described[]>;
}

/** Where the name that the help gives a value does not tell which machine the path is on. */
const PATHS: Readonly<Record<string, Offer>> = { "push SRC...": ["file"], "run --cwd": ["text"] };

type Definition = Pick<Command, "flagGroups" | "operands" | "formats"> & { readonly name: string };

export async function readGrammar(): Promise<Grammar> {
  const commands = await Promise.all(COMMANDS.map(async ({ name, load }) => ({ ...(await load()).command, name })));
  const parents = [
    { name: "astu", children: [...commandsOf(), ...FAMILIES] },
    ...FAMILIES.map((family) => ({ name: family.name, children: commandsOf(family) })),
  ];
  const definitions: Definition[] = [...parents.map(({ name }) => ({ name, flagGroups: [] })), ...commands];
  return {
    command: parents.flatMap(({ name, children }) =>
      children.map((child) =>
        [[ownWord(child), ...child.aliases].map((word) => `${name} ${word}`), [child.name]] as const
      )
    ),
    value: definitions.flatMap(values),
    operand: definitions.flatMap(operands),
    menu: [
      ...parents.map(({ name, children }) => [[`${name} commands`], children.flatMap(offered)] as const),
      ...definitions.map((one) => [[one.name], flagMenu(one)] as const),
    ],
  };
}

/** An alias that begins its command's name would only stop Tab short of that name. */
function offered(child: CommandEntry | CommandFamily): Described[] {
  const name = ownWord(child);
  return [name, ...child.aliases.filter((alias) => !name.startsWith(alias))].map((word) => [word, child.summary]);
}

function flagsOf({ flagGroups }: Definition): Flag[] {
  return [...flagGroups, GLOBAL_FLAGS].flatMap(({ flags }) => flags);
}

function spellings({ long, short }: Flag): string[] {
  return short ? [`--${long}`, `-${short}`] : [`--${long}`];
}

function flagMenu(definition: Definition): Described[] {
  return flagsOf(definition).flatMap((flag) => spellings(flag).map((word): Described => [word, flag.help]));
}

function values(definition: Definition): Lookup<Offer> {
  const { name, formats } = definition;
  return flagsOf(definition).flatMap((flag) => {
    if (!flag.value) return [];
    const choices = flag === OUTPUT && formats ? formats : flag.choices;
    const offer: Offer = choices ? ["words", ...choices] : PATHS[`${name} --${flag.long}`] ?? offerFor(flag.value);
    return [[spellings(flag).map((word) => `${name} ${word}`), offer]];
  });
}

function operands({ name, operands }: Definition): Lookup<Offer> {
  if (!operands) return [];
  const { usage, choices, shellCommand } = operands;
  if (shellCommand) return [[[`${name} 0`], ["shell"]]];
  if (choices) return [[[`${name} ${usage.endsWith("...") ? "*" : 0}`], ["words", ...choices]]];
  const repeated = PATHS[`${name} ${usage.split(" ")[0]}`];
  if (repeated) return [[[`${name} *`], repeated]];
  return usage.split(" ").map((word, at) => [[`${name} ${at}`], offerFor(word)]);
}

function offerFor(placeholder: string): Offer {
  return [/\bFILE\b/.test(placeholder) ? "file" : /\bDIR\b/.test(placeholder) ? "folder" : "text"];
}

import { paint, type Screen } from "../views/terminal/screen.ts";
import { wrap } from "../views/terminal/width.ts";
import type { Command, CommandEntry, CommandFamily } from "./command.ts";
import { COMMANDS, commandsOf } from "./command_table.ts";
import type { Flag, FlagGroup } from "./flag.ts";
import { GLOBAL_FLAGS } from "./flags/global.ts";

const WIDEST = 100;
const TERM_WIDTH = 28;

const EXAMPLES = [
  "astu run -T 'web[01-40]' -T 10.0.8.0/28 'uname -r'",
  "astu freq stdout              # what did they say, and how many each?",
  "astu output --contains 5.10   # who said that?",
];

/** The help for all of astu, or for one family. */
export function mainHelp(screen: Screen, family?: CommandFamily): string {
  const groups = Map.groupBy(family ? commandsOf(family) : COMMANDS, ({ group }) => group);
  const astu = family ? `astu ${family.name}` : "astu";
  const also = family?.aliases.length ? [`Also spelled: ${family.aliases.join(", ")}`] : [];
  return [
    paragraph(
      family ? `${family.summary}.` : "Run a command on any number of targets, keep every result, and see who differs.",
      screen,
    ),
    section("Usage", [`${astu} COMMAND [FLAG...]`, ...also], screen),
    ...Array.from(groups, ([group, entries]) =>
      section(
        `${group} commands`,
        entries.flatMap(({ name, aliases, summary }) => definition([name, ...aliases].join(", "), summary, screen)),
        screen,
      )),
    flagSection(GLOBAL_FLAGS, screen),
    section("Examples", family?.examples ?? EXAMPLES, screen),
    `'${astu} COMMAND --help' shows a command's flags and examples.\n`,
  ].join("\n");
}

export function commandHelp({ name, aliases }: CommandEntry, command: Command, screen: Screen): string {
  const usage = `astu ${name} [FLAG...] ${command.operands?.usage ?? ""}`.trimEnd();
  return [
    paragraph(command.description, screen),
    section("Usage", aliases.length > 0 ? [usage, `Also spelled: ${aliases.join(", ")}`] : [usage], screen),
    ...[...command.flagGroups, GLOBAL_FLAGS].map((group) => flagSection(group, screen, command)),
    section("Examples", command.examples, screen),
  ].join("\n");
}

function flagSection({ title, flags }: FlagGroup, screen: Screen, command?: Command): string {
  return section(
    title,
    flags.flatMap((flag) => definition(flagTerm(flag), flagMeaning(flag, command), screen)),
    screen,
  );
}

function flagTerm({ long, short, value }: Flag): string {
  return `${short ? `-${short},` : "   "} --${long}${value ? ` ${value}` : ""}`;
}

function flagMeaning(flag: Flag, command?: Command): string {
  const { help, choices, env } = flag;
  const usual = command?.defaults?.get(flag) ?? flag.default;
  return [
    help,
    ...[choices?.join(", "), usual && `default: ${usual}`, env && `$${env}`].filter(Boolean).map((note) => `[${note}]`),
  ].join(" ");
}

function definition(term: string, meaning: string, screen: Screen): string[] {
  const lines = wrap(meaning, Math.max(Math.min(screen.columns, WIDEST) - TERM_WIDTH - 3, 20));
  if (term.length >= TERM_WIDTH) lines.unshift("");
  return lines.map((line, index) =>
    (index === 0 ? paint(screen, "cyan", term.padEnd(TERM_WIDTH)) : " ".repeat(TERM_WIDTH)) + line
  );
}

function paragraph(text: string, screen: Screen): string {
  return wrap(text, Math.min(screen.columns, WIDEST) - 1).map((line) => `${line.trimEnd()}\n`).join("");
}

function section(title: string, lines: readonly string[], screen: Screen): string {
  return `${paint(screen, "bold", `${title}:`)}\n${lines.map((line) => `  ${line.trimEnd()}\n`).join("")}`;
}

import { paint, type Screen } from "../../views/terminal/screen.ts";
import { wrap } from "../../views/terminal/width.ts";
import type { Command, CommandEntry, CommandFamily } from "../command.ts";
import { COMMANDS, commandsOf } from "../command_table.ts";
import type { Flag, FlagGroup } from "../flag.ts";
import { GLOBAL_FLAGS } from "../flags/global.ts";
import { flagMeaning, type HelpTerm, TOPICS } from "./topics.ts";

const WIDEST = 100;
const TERM_WIDTH = 28;

export const FIRST_EXAMPLES = [
  "astu run -T 'web[01-40]' -T 10.0.8.0/28 'uname -r'",
  "astu freq stdout              # what did they say, and how many each?",
  "astu output --contains 5.10   # who said that?",
];

export const PURPOSE = "Run a command on any number of targets, keep every result, and see who differs.";
const COMMON_COMMANDS = ["run", "console", "freq", "diff", "output", "push", "resume", "doctor"];
const COMMON_FLAGS = [
  "target",
  "target-file",
  "exclude",
  "sudo",
  "timeout",
  "live",
  "confirm",
  "dry-run",
  "canary",
  "batch",
];
const MANY_FLAGS = 30;

/** It fits a screen of 80 by 24. */
export function briefHelp(screen: Screen): string {
  const common = COMMON_COMMANDS.map((name) => COMMANDS.find((entry) => entry.name === name)!);
  return [
    paragraph(PURPOSE, screen),
    section(
      "Try",
      ["astu demo                     # the console, on pretend hosts", ...FIRST_EXAMPLES.slice(0, 2)],
      screen,
    ),
    section("Most used", common.map(({ name, summary }) => paint(screen, "cyan", name.padEnd(10)) + summary), screen),
    section("More", [
      "astu COMMAND --help   Its flags and examples",
      "astu help commands    All commands, with updates, project, vm and inventory",
      "astu help TOPIC       targets, templates, filters, settings, exit-codes...",
    ], screen),
  ].join("\n");
}

/** What `astu help NAME` shows, if NAME is a topic. */
export async function topicHelp(name: string, screen: Screen): Promise<string | undefined> {
  if (name === "commands") return commandList(screen);
  if (!Object.hasOwn(TOPICS, name)) return undefined;
  const { summary, introduction, terms } = TOPICS[name];
  const lines = (await terms()).flatMap((term) => definition(...term, screen));
  return `${paragraph(introduction, screen)}\n${section(summary, lines, screen)}`;
}

/** Every command of astu, or of one family. */
export function commandList(screen: Screen, family?: CommandFamily): string {
  const groups = Map.groupBy(family ? commandsOf(family) : COMMANDS, ({ group }) => group);
  const astu = family ? `astu ${family.name}` : "astu";
  const also = family?.aliases.length ? [`Also spelled: ${family.aliases.join(", ")}`] : [];
  return [
    paragraph(family ? `${family.summary}.` : PURPOSE, screen),
    section("Usage", [`${astu} COMMAND [FLAG...]`, ...also], screen),
    ...Array.from(groups, ([group, entries]) =>
      section(
        `${group} commands`,
        entries.flatMap(({ name, aliases, summary }) => definition([name, ...aliases].join(", "), summary, screen)),
        screen,
      )),
    ...family ? [] : [
      section(
        "Topics, for 'astu help'",
        Object.entries(TOPICS).flatMap(([name, { summary }]) => definition(name, summary, screen)),
        screen,
      ),
    ],
    flagSection(GLOBAL_FLAGS, screen),
    section("Examples", family?.examples ?? FIRST_EXAMPLES, screen),
    `'${astu} COMMAND --help' shows a command's flags and examples.\n`,
  ].join("\n");
}

export function usageLine(name: string, { operands }: Command): string {
  return `astu ${name} [FLAG...] ${operands?.usage ?? ""}`.trimEnd();
}

export function commandHelp({ name, aliases }: CommandEntry, command: Command, screen: Screen): string {
  const usage = usageLine(name, command);
  return [
    paragraph(command.description, screen),
    section("Usage", aliases.length > 0 ? [usage, `Also spelled: ${aliases.join(", ")}`] : [usage], screen),
    ...[...commonFirst(command.flagGroups), GLOBAL_FLAGS].map((group) => flagSection(group, screen, command)),
    section("Examples", command.examples, screen),
  ].join("\n");
}

/** Where a command has many flags, those that people use most come first, and only there. */
function commonFirst(groups: readonly FlagGroup[]): readonly FlagGroup[] {
  const all = groups.flatMap(({ flags }) => flags);
  const common = COMMON_FLAGS.flatMap((name) => all.filter(({ long }) => long === name));
  if (all.length < MANY_FLAGS || common.length === 0) return groups;
  const rest = groups.map(({ title, flags }) => ({ title, flags: flags.filter((flag) => !common.includes(flag)) }));
  return [{ title: "Common flags", flags: common }, ...rest.filter(({ flags }) => flags.length > 0)];
}

export function flagTerms({ flags }: FlagGroup, command?: Command): HelpTerm[] {
  return flags.map((flag) => [flagTerm(flag), flagMeaning(flag, command?.defaults?.get(flag))]);
}

function flagSection(group: FlagGroup, screen: Screen, command?: Command): string {
  return section(group.title, flagTerms(group, command).flatMap((term) => definition(...term, screen)), screen);
}

function flagTerm({ long, short, value }: Flag): string {
  return `${short ? `-${short},` : "   "} --${long}${value ? ` ${value}` : ""}`;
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

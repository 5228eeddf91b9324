import { COMMANDS } from "../../src/cli/command_table.ts";
import { GLOBAL_FLAGS } from "../../src/cli/flags/global.ts";
import { flagTerms, usageLine } from "../../src/cli/help/help.ts";
import { type HelpTerm, TOPICS } from "../../src/cli/help/topics.ts";

export interface Section {
  readonly title: string;
  readonly terms: readonly HelpTerm[];
}

export interface CommandPage {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly summary: string;
  readonly description: string;
  readonly usage: string;
  readonly examples: readonly string[];
  readonly own: readonly Section[];
  /** The titles of the shared sections that it takes too. */
  readonly shared: readonly string[];
}

export interface TopicPage extends Section {
  readonly name: string;
  readonly introduction: string;
}

/** All that the source declares for users, in no format yet. */
export interface Manual {
  readonly commands: readonly CommandPage[];
  readonly shared: readonly Section[];
  readonly topics: readonly TopicPage[];
}

const LEAST_TO_SHARE = 3;

export async function readManual(): Promise<Manual> {
  const loaded = await Promise.all(COMMANDS.map(async (entry) => {
    const { command } = await entry.load();
    const sections = command.flagGroups.map((group) => ({ title: group.title, terms: flagTerms(group, command) }));
    return { entry, command, sections };
  }));
  const key = (section: Section): string => JSON.stringify(section);
  // Of the sections that have one title, only the commonest is shared, so that the title names it.
  const alike = [...Map.groupBy(loaded.flatMap(({ sections }) => sections), key).values()]
    .filter((uses) => uses.length >= LEAST_TO_SHARE && uses[0].title !== "Flags").sort((a, b) => b.length - a.length);
  const shared = [...Map.groupBy(alike, ([{ title }]) => title).values()].map(([[section]]) => section);
  const isShared = (section: Section): boolean => shared.some((one) => key(one) === key(section));
  return {
    commands: loaded.map(({ entry: { name, aliases, summary }, command, sections }) => ({
      name,
      aliases,
      summary,
      description: command.description,
      usage: usageLine(name, command),
      examples: command.examples,
      own: sections.filter((section) => !isShared(section)),
      shared: [...sections.filter(isShared), GLOBAL_FLAGS].map(({ title }) => title),
    })),
    shared: [{ title: GLOBAL_FLAGS.title, terms: flagTerms(GLOBAL_FLAGS) }, ...shared],
    topics: await Promise.all(
      Object.entries(TOPICS).map(async ([name, { summary, introduction, terms }]) => (
        { name, title: summary, introduction, terms: await terms() }
      )),
    ),
  };
}

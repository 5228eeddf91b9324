import type { HelpTerm } from "../../src/cli/help/topics.ts";
import type { CommandPage, Manual } from "./manual.ts";

/** How a generated page starts. */
export const GENERATED = "<!-- deno-fmt-ignore-file -->\n<!-- Written by `deno task docs`, from the source. -->\n";

/** The generated pages of docs/reference, by path. */
export function referencePages({ commands, shared, topics }: Manual): [string, string][] {
  const topicsNamed = (...names: string[]): string[] =>
    topics.filter(({ name }) => names.includes(name))
      .flatMap(({ title, introduction, terms }) => [`## ${title}`, escaped(introduction), table(terms)]);
  const pages = {
    commands: [
      "# Commands",
      commands.map(({ name, summary }) => `- ${link(`astu ${name}`)}: ${escaped(summary)}`).join("\n"),
      ...commands.flatMap(commandBlocks),
      "## Shared flags",
      ...shared.flatMap(({ title, terms }) => [`### ${title}`, table(terms)]),
    ],
    settings: ["# Settings", ...topicsNamed("settings")],
    codes: ["# Exit codes and error codes", ...topicsNamed("exit-codes", "error-codes")],
    syntax: ["# Syntax at a glance", ...topicsNamed("targets", "templates", "filters")],
  };
  return Object.entries(pages).map((
    [name, blocks],
  ) => [`docs/reference/${name}.md`, `${[GENERATED, ...blocks].join("\n\n")}\n`]);
}

function commandBlocks({ name, aliases, description, usage, examples, own, shared }: CommandPage): string[] {
  return [
    `## astu ${name}`,
    `\`${usage}\`${aliases.length > 0 ? `, also spelled ${aliases.map((alias) => `\`${alias}\``).join(", ")}` : ""}`,
    escaped(description),
    ["```sh", ...examples, "```"].join("\n"),
    ...own.map(({ title, terms }) => table(terms, title)),
    `Shared flags: ${shared.map(link).join(", ")}.`,
  ];
}

function table(terms: readonly HelpTerm[], title = "Name"): string {
  const rows = terms.map(([term, meaning]) => `| \`${term.trim().replaceAll("|", "\\|")}\` | ${escaped(meaning)} |`);
  return [`| ${title} | Meaning |`, "| --- | --- |", ...rows].join("\n");
}

function link(heading: string): string {
  return `[${heading}](#${anchorOf(heading)})`;
}

/** As GitHub makes it. */
export function anchorOf(heading: string): string {
  return heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-");
}

function escaped(text: string): string {
  return text.replace(/[\\|*<`~$]/g, "\\$&");
}

import { FAMILIES } from "../../src/cli/command_table.ts";
import { FIRST_EXAMPLES, PURPOSE } from "../../src/cli/help/help.ts";
import { wrap } from "../../src/views/terminal/width.ts";
import type { CommandPage, Manual, Section } from "./manual.ts";

/** mandoc wants one. Today's would make every page stale tomorrow. */
const DATE = "2027-01-01";

/** One page for astu, one for each command or family, and one for each topic, by path. */
export function manPages({ commands, shared, topics }: Manual): [string, string][] {
  const byFirstWord = Map.groupBy(commands, ({ name }) => name.split(" ")[0]);
  const summaryOf = (word: string): string =>
    (FAMILIES.find(({ name }) => name === word) ?? byFirstWord.get(word)![0]).summary;
  return [
    page("astu", 1, PURPOSE.slice(0, -1), [
      ".SH SYNOPSIS",
      ...text("astu COMMAND [FLAG...]"),
      ".SH DESCRIPTION",
      ...text(`${PURPOSE} To try it on pretend hosts, run astu demo.`),
      ".SH EXAMPLES",
      ".nf",
      ...FIRST_EXAMPLES.map(escaped),
      ".fi",
      ...section({
        title: "Commands",
        terms: [...byFirstWord.keys()].map((word) => [`astu-${word}(1)`, summaryOf(word)]),
      }),
      ...section({ title: "Topics", terms: topics.map(({ name, title }) => [`astu-${name}(7)`, title]) }),
      ...shared.flatMap((one) => section(one)),
    ]),
    ...Array.from(byFirstWord, ([word, pages]) => page(`astu-${word}`, 1, summaryOf(word), pages.flatMap(command))),
    ...topics.map(({ name, title, introduction, terms }) =>
      page(`astu-${name}`, 7, title, [".SH DESCRIPTION", ...text(introduction), ...list(terms)])
    ),
  ];
}

function page(name: string, number: number, summary: string, body: string[]): [string, string] {
  const head = [`.TH ${name.toUpperCase()} ${number} ${DATE} astu`, ".SH NAME", ...text(`${name} - ${summary}`)];
  return [`man/${name}.${number}`, `${[...head, ...body].join("\n")}\n`];
}

function command({ name, aliases, usage, description, examples, own, shared }: CommandPage): string[] {
  return [
    `.SH ${name.includes(" ") ? name.toUpperCase() : "SYNOPSIS"}`,
    ...text(usage),
    ".PP",
    ...text(`${description}${aliases.length > 0 ? ` Also spelled: ${aliases.join(", ")}.` : ""}`),
    ".SS Examples",
    ".nf",
    ...examples.map(escaped),
    ".fi",
    ...own.flatMap((one) => section(one, ".SS")),
    ".SS Shared flags",
    ...text(`See astu(1) for: ${shared.join(", ")}.`),
  ];
}

function section({ title, terms }: Section, macro = ".SH"): string[] {
  return [`${macro} ${escaped(macro === ".SH" ? title.toUpperCase() : title)}`, ...list(terms)];
}

function list(terms: Section["terms"]): string[] {
  return terms.flatMap(([term, meaning]) => [".TP", `\\fB${escaped(term.trim())}\\fR`, ...text(meaning)]);
}

function text(words: string): string[] {
  return wrap(words, 60).map((line) => escaped(line.trim()));
}

const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\e", "-": "\\-", "'": "\\(aq" };

function escaped(line: string): string {
  return line.replace(/[\\'-]/g, (character) => ESCAPES[character]).replace(/^\./, "\\&.");
}

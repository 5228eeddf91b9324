import type { Word } from "./scan.ts";

/** Their first operand is a program, unless an option gives one. */
const FILTER = /^(?:[gmn]?awk|g?sed|jq|yq)$/;
/** A filter's options that take words which are not its program, by how many. */
const DATA_OPTIONS: Readonly<Record<string, number>> = { "-v": 1, "-F": 1, "--arg": 2, "--argjson": 2 };
const SQL_CLIENT = /^(?:psql|mysql|mariadb|sqlite3|duckdb|sqlcmd|cqlsh|clickhouse-client|mongosh|mongo)$/;

/** The words that are a program in awk, sed, jq or SQL, where a value would be code. */
export function* foreignCode(name: string, rest: readonly Word[], hasInput: boolean): Iterable<Reparsed> {
  if (SQL_CLIENT.test(name)) {
    const statements = rest.filter(({ text }) => /[\s(]/.test(text));
    for (const { start, end } of statements) yield { start, end, by: name, forbids: ["--"] };
    const isGivenOne = statements.length > 0 || rest.some(({ text }) => /^(?:-[ce]|--command|--execute)$/.test(text));
    if (hasInput && !isGivenOne) yield { start: 0, end: Infinity, by: name, forbids: ["--"] };
  } else if (FILTER.test(name)) {
    for (const { start, end, text } of programsIn(name, rest)) {
      const forbids = name.endsWith("sed")
        ? Array.from(text.matchAll(/(?:^|[^a-z])[sy]([^\w\s{])|^[^/a-z]*(\/)/g), (match) => match[1] ?? match[2])
        : name.endsWith("awk") && /(?:^|[~!(|&,;{}])\s*\/[^/"]*\{\w+\}/.test(text)
        ? ["/"]
        : [];
      yield { start, end, by: name, forbids };
    }
  }
}

function programsIn(name: string, words: readonly Word[]): Word[] {
  const isSed = name.endsWith("sed");
  const given = words.filter(({ text }, index) =>
    isSed &&
    (/^(?:-[nrEsuz]*e|--expression)$/.test(words[index - 1]?.text ?? "") || /^(?:-e.|--expression=)/.test(text))
  );
  if (given.length > 0) return given;
  for (let index = 0; index < words.length; index++) {
    const { text } = words[index];
    if (/^(?:-f|--file|--from-file)(?:=|$)/.test(text)) break;
    if (!text.startsWith("-")) return [words[index]];
    index += DATA_OPTIONS[text] ?? 0;
  }
  return [];
}

/** A stretch of the command whose text is parsed a second time, and by what. */
export interface Reparsed {
  readonly start: number;
  readonly end: number;
  readonly by: string;
  /** What is syntax there, though to no shell. */
  readonly forbids?: readonly string[];
}

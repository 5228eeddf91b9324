import type { BodyReader } from "./body_reader.ts";
import type { Database } from "../database.ts";
import { outputHolds } from "./output_holds.ts";
import type { Field, StreamName } from "../records.ts";
import { TOKENS } from "../../base/tokens.ts";

type Text = string | null;

/** Where a search looks, and for what. `where` is a condition on `task`. */
export interface Search {
  readonly database: Database;
  readonly bodies: BodyReader;
  readonly where: string;
  readonly text: string;
}

/** The IDs of the tasks whose value of a field holds the text. */
export function tasksHolding(search: Search, field: Field): number[] {
  const { database, where, text } = search;
  if (field === "stdout" || field === "stderr") return tasksWhoseOutputHolds(search, field);
  const [ids] = database.columns<[number]>(["id"], `task WHERE ${where} AND instr(${field}, ?)`, text);
  return ids;
}

/** Each body is searched once, unless what it says depends on its task's own values. */
function tasksWhoseOutputHolds({ database, bodies, where, text }: Search, stream: StreamName): number[] {
  const needle = new TextEncoder().encode(text);
  const [ids, bodyOf] = database.columns<[number, number]>(["id", stream], `task WHERE ${where} AND ${stream} NOTNULL`);
  // SQLite can search the usual small body by itself.
  const small =
    "NOT zstd AND marks ISNULL AND cut = 0 AND NOT EXISTS (SELECT 1 FROM chunk WHERE body = body.id AND number > 0)";
  const [candidates, certain] = database.columns<[number, number]>(
    ["body.id", small],
    `json_each(?) CROSS JOIN body ON body.id = value CROSS JOIN chunk ON body = body.id AND number = 0
     WHERE instr(data, ?) OR NOT (${small})`,
    JSON.stringify([...new Set(bodyOf)]),
    needle,
  );
  const holding = new Set<number>();
  const marked = new Set<number>();
  for (const [index, body] of candidates.entries()) {
    if (!certain[index] && !bodies.isPlain(body)) marked.add(body);
    else if (certain[index] || outputHolds(bodies.output(body, {}), needle)) holding.add(body);
  }
  const found = ids.filter((_, index) => holding.has(bodyOf[index]));
  if (marked.size === 0) return found;

  const tests = new Map(Array.from(marked, (body) => [body, filledTest(bodies, body, text, needle)]));
  const [tasks, bodiesOf, ...values] = database.columns<[number, number, ...Text[]]>(
    ["id", stream, ...TOKENS],
    `task CROSS JOIN target ON target.job = task.job AND number = task.target
     WHERE ${where} AND ${stream} IN (SELECT value FROM json_each(?))`,
    JSON.stringify([...marked]),
  );
  return found.concat(tasks.filter((_, index) => tests.get(bodiesOf[index])!((token) => values[token][index] ?? "")));
}

/** Whether a body holds the text once it has a task's values, which are asked for by their place in `TOKENS`. */
function filledTest(bodies: BodyReader, body: number, text: string, needle: Uint8Array) {
  const parts = bodies.textParts(body);
  return (valueOf: (token: number) => string): boolean => {
    if (parts) {
      return parts.reduce<string>((all, part) => all + (typeof part === "string" ? part : valueOf(part)), "").includes(
        text,
      );
    }
    return outputHolds(
      bodies.output(body, Object.fromEntries(TOKENS.map((name, token) => [name, valueOf(token)]))),
      needle,
    );
  };
}

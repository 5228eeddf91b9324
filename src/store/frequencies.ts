import type { Failure } from "../base/error.ts";
import { parseResolved } from "../targets/format.ts";
import type { Resolved } from "../targets/target.ts";
import type { Output } from "./body_reader.ts";
import type { EndedBy, Field, StreamName } from "./records.ts";
import { type Selection, type ValueColumns, valuesOf, WITH_TARGET } from "./selection.ts";

/** The tasks that share one value. Lists of these are commonest first, then in the order first seen. */
export interface Frequency<Value> {
  readonly count: number;
  value(): Value;
  targets(): Resolved[];
}

interface Group {
  /** Equal for the tasks that belong together. */
  readonly key: string | number;
  readonly count: number;
  readonly first: number;
}

const AS_TOKENS = { param: "{param}", host: "{host}", user: "{user}", ip: "{ip}" };

/**
 * Tasks that wrote the same bytes always share a row. Such a group merges with others that have the same body only if
 * every task in it has that body: where web1 and web2 both say "leader web1", web3's "leader web3" stays apart.
 */
export function outputFrequencies(selection: Selection, stream: StreamName, exact = false): Frequency<Output>[] {
  if (!selection.job.fields.includes(stream)) return [];
  const { database, bodies, job } = selection;
  const where = selection.where([stream]);
  const sameBytes = `SELECT ${stream}_exact AS exact, count(*) AS count, min(id) AS first,
      CASE WHEN ${exact ? "0" : `min(${stream}) = max(${stream})`} THEN min(${stream}) ELSE -min(id) END AS key
    FROM task WHERE ${where} GROUP BY ${stream}_exact`;
  const groups = database.all<Group & { variants: number }>(
    `SELECT key, sum(count) AS count, min(first) AS first, count(*) AS variants FROM (${sameBytes})
     GROUP BY key ORDER BY 2 DESC, 3`,
  );
  const members = `SELECT same.key, uri, name, one_of_several FROM task CROSS ${WITH_TARGET}
    JOIN (${sameBytes}) AS same ON same.exact IS ${stream}_exact WHERE ${where}`;
  return frequencies(selection, groups, members, ({ first, variants }) => {
    const task = database.get<ValueColumns & { body: number | null }>(
      `SELECT ${stream} AS body, param, host, user, ip FROM task ${WITH_TARGET} WHERE task.job = ? AND id = ?`,
      job.key,
      first,
    )!;
    return bodies.output(task.body, variants > 1 ? AS_TOKENS : valuesOf(task));
  });
}

/** A missing exit code counts as -1. */
export function exitcodeFrequencies(selection: Selection): Frequency<number>[] {
  if (!selection.job.fields.includes("exitcode")) return [];
  return columnFrequencies(selection, "coalesce(exitcode, -1)", ["exitcode"], ({ key }) => Number(key));
}

/** Each error comes with the suggestion of its first task. */
export function errorFrequencies(selection: Selection): Frequency<Failure>[] {
  return columnFrequencies(selection, "error", ["error"], ({ first }) => {
    const row = selection.database.get<Failure>(
      "SELECT error_code AS code, error AS message, suggestion FROM task WHERE job = ? AND id = ?",
      selection.job.key,
      first,
    )!;
    return { code: row.code, message: row.message, suggestion: row.suggestion ?? undefined };
  });
}

export function endingFrequencies(selection: Selection): Frequency<EndedBy>[] {
  return columnFrequencies(selection, "ended_by", undefined, ({ key }) => key as EndedBy);
}

function columnFrequencies<Value>(
  selection: Selection,
  column: string,
  fields: readonly Field[] | undefined,
  valueOf: (group: Group) => Value,
): Frequency<Value>[] {
  const where = `${column} NOTNULL AND ${selection.where(fields)}`;
  const groups = selection.database.all<Group>(
    `SELECT ${column} AS key, count(*) AS count, min(id) AS first FROM task WHERE ${where}
     GROUP BY 1 ORDER BY 2 DESC, 3`,
  );
  const members = `SELECT ${column} AS key, uri, name, one_of_several FROM task CROSS ${WITH_TARGET} WHERE ${where}`;
  return frequencies(selection, groups, members, valueOf);
}

/** Values and targets are read only for a view that shows them. */
function frequencies<G extends Group, Value>(
  { database }: Selection,
  groups: readonly G[],
  membersSql: string,
  valueOf: (group: G) => Value,
): Frequency<Value>[] {
  type Member = Pick<Group, "key"> & { uri: string; name: string | null; one_of_several: number };
  let members: Map<Group["key"], Member[]> | undefined;
  const targets = ({ key }: Group): Resolved[] => {
    members ??= Map.groupBy(database.all<Member>(membersSql), (member) => member.key);
    return members.get(key)?.map((row) => parseResolved(row.uri, row.name, row.one_of_several === 1)) ?? [];
  };
  return groups.map((group) => ({ count: group.count, value: () => valueOf(group), targets: () => targets(group) }));
}

import type { TokenValues } from "../../base/tokens.ts";
import type { StoredOutput } from "../output/body_reader.ts";
import { AS_TOKENS } from "../queries/frequencies.ts";
import type { Field } from "../records.ts";
import type { Selection } from "../queries/selection.ts";
import { outputOf } from "./text.ts";

/** The tasks that gave exactly the same value of a field, and whose own values stood in the same places. */
export interface DistinctValue {
  readonly tasks: number[];
  /** Equal for equal bytes. */
  readonly exactKey: string;
  /** Equal for bytes that differ only by their tasks' own values. */
  readonly formKey: string;
  /** Whether the two outputs below are one and the same. */
  readonly plain: boolean;
  /** With these values in place of the tasks' own, it is what another task would have said. */
  exact(values?: TokenValues): StoredOutput;
  /** With `{host}` and the like where the tasks' own values stood. */
  form(): StoredOutput;
  values(): TokenValues;
}

/** In the order first seen. With `keepParams`, a task's `{param}` is a part of what it said, and no value of its own. */
export function distinctValues(selection: Selection, field: Field, keepParams = false): DistinctValue[] {
  const { database, bodies, job } = selection;
  if (!job.fields.includes(field)) return [];
  const isStream = field === "stdout" || field === "stderr";
  const scalar = field === "exitcode" ? "coalesce(exitcode, -1) || char(10)" : "coalesce(error || char(10), '')";
  const [ids, exactKeys, bodyOf] = database.columns<[number, string, number | null]>(
    isStream ? ["id", `hex(${field}_exact)`, field] : ["id", scalar, "NULL"],
    `task WHERE ${selection.where([field])}`,
  );
  const found = new Map<string, DistinctValue>();
  const withParam = new Set(
    keepParams && job.hasParams ? [...new Set(bodyOf)].filter((body) => body && bodies.hasToken(body, "param")) : [],
  );
  for (const [index, id] of ids.entries()) {
    const [exactKey, body] = [exactKeys[index], bodyOf[index]];
    const key = `${body} ${exactKey}`;
    if (found.get(key)?.tasks.push(id)) continue;
    const plain = body === null || bodies.isPlain(body);
    const values = (): TokenValues => plain ? {} : selection.valuesOf(id);
    const kept = withParam.has(body) ? { param: values().param } : undefined;
    const read = (given: TokenValues): StoredOutput =>
      isStream ? bodies.output(body, { ...given, ...kept }) : outputOf(exactKey);
    const formKey = plain ? exactKey : kept ? `${body} ${kept.param}` : String(body);
    found.set(key, {
      tasks: [id],
      exactKey,
      formKey,
      plain,
      values,
      exact: (given = values()) => read(given),
      form: () => read(AS_TOKENS),
    });
  }
  return [...found.values()];
}

/** The tasks that have something to compare in a field. One that never ran did not answer with empty output. */
export function answered(selection: Selection, field: Field): Selection {
  return field === "stdout" || field === "stderr" ? selection.narrowed({ ran: true }) : selection;
}

import { negate, parseResultTest, type ResultTest } from "../../targets/test_grammar.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { type Field, FIELDS, type Job } from "../../store/records.ts";
import { Selection, type SelectionFilter } from "../../store/queries/selection.ts";
import { snapshot } from "../../store/store.ts";
import { STATUSES, type TaskStatus } from "../../store/task_status.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import type { Operands } from "../command.ts";
import { type Flag, type FlagGroup, notEmpty, oneOf, toggle, usage } from "../flag.ts";
import { warnOfShards } from "../results/warn_of_shards.ts";

export const JOB = {
  long: "job",
  short: "j",
  value: "ID",
  help: "The job, by its name, the start or end of its ID, last, prev or last~N",
  default: "the latest, at a terminal its own",
  parse: notEmpty,
};
export const TASKS_OF = {
  long: "target",
  short: "T",
  value: "TARGET",
  help: "Only the tasks of these targets, by URI, name or range; repeatable",
  parse: notEmpty,
};
export const CONTAINS = { long: "contains", value: "TEXT", help: "Only values that hold this text", parse: notEmpty };
export const STATUS: Flag<TaskStatus[]> = {
  long: "status",
  value: "STATUS",
  help: "Only tasks in this state; repeatable",
  choices: STATUSES,
  parse: (text) => text.split(",").map((status) => oneOf(status, STATUSES)),
};

export const ONLY: Flag<ResultTest> = {
  long: "only",
  value: "TEST",
  help: "Only tasks that pass, as in variant=1, row=2, 'stdout>90' or 'stderr~REGEX'; repeatable",
  parse: parseResultTest,
};
export const DROP: Flag<ResultTest> = {
  long: "drop",
  value: "TEST",
  help: "Only tasks that are known to fail this test; repeatable",
  parse: (text) => negate(parseResultTest(text)),
};

export const IGNORE: Flag<RegExp> = {
  long: "ignore",
  value: "REGEX",
  help: "Mask what is expected to differ, such as '\\d\\d:\\d\\d'; repeatable",
  parse(text) {
    const advice = "Write it as in JavaScript or grep -P: \\d for a digit, \\( for a bracket.";
    if (/\[:[a-z]+:\]/.test(text)) throw usage("classes such as [:digit:] are not known", advice);
    try {
      return new RegExp(notEmpty(text), "gm");
    } catch (error) {
      throw error instanceof SyntaxError ? usage(error.message, advice) : error;
    }
  },
};

export const OFFLINE = toggle({
  long: "offline",
  env: "ASTU_OFFLINE",
  help: "Show what is stored, and ask no target of a detached job",
});

/** The flags that leave tasks out. */
export const NARROWING: readonly Flag[] = [TASKS_OF, CONTAINS, STATUS, ONLY, DROP];
export const FILTER_FLAGS: FlagGroup = { title: "Filters", flags: [JOB, ...NARROWING, OFFLINE] };
export const FIELD_OPERANDS: Operands = { usage: `[${FIELDS.join("|")}]...`, choices: FIELDS };
export const ONE_FIELD_OPERAND: Operands = { usage: `[${FIELDS.join("|")}]`, choices: FIELDS };

/** The fields that were named, or all of them. */
export function readFields({ operands }: Arguments): readonly Field[] {
  return operands.length === 0 ? FIELDS : [...new Set(operands.map((word) => oneOf(word, FIELDS)))];
}

/** The one field that was named, or stdout. `what` is what takes only one. */
export function readOneField(args: Arguments, what: string): Field {
  const [field, another] = args.operands.length > 0 ? readFields(args) : ["stdout" as const];
  if (another) throw usage(`${what} takes one field`, `Name only ${field}, or only ${another}.`);
  return field;
}

/** A job's tasks as they stand at one moment, which lasts until this is disposed. */
export interface ResultQuery extends Disposable {
  readonly job: Job;
  readonly filter: SelectionFilter;
  readonly selection: Selection;
}

/** The tasks that the filter flags pick. `fields` are those that `--contains` will look in. */
export async function readFilters(args: Arguments, cli: Cli, fields?: readonly Field[]): Promise<ResultQuery> {
  const expressions = args.all(TASKS_OF);
  const target = expressions.length > 0
    ? (await import("../../targets/matcher.ts")).targetMatcher(expressions)
    : undefined;
  let job = findJob(cli.store, args.get(JOB));
  if (job.open && job.detached && !args.has(OFFLINE)) {
    await (await import("../results/ask_detached.ts")).askDetached(job, "look", cli);
    job = findJob(cli.store, job.id);
  }
  if (job.open) cli.out.hint("This job is still running, so these results are not final.");
  warnOfShards(job, cli.out);
  if (job.missingShards.length > 0) cli.out.qualify({ missing_shards: job.missingShards });
  const tests = args.all(ONLY, DROP);
  const passing = tests.length > 0 ? await import("../../store/queries/passing.ts") : undefined;
  using held = new DisposableStack();
  held.use(snapshot(cli.store));
  const searchesExitcodes = args.operands.includes("exitcode");
  const among = { target, statuses: args.all(STATUS).flat() };
  const { tasks, doubted = [], warnings = [] } =
    passing?.tasksPassing(cli.store, new Selection(cli.store, job, among), tests) ?? {};
  for (const warning of warnings) cli.out.warn(warning);
  if (doubted.length > 0) {
    const who = (await import("../../views/formats/bounds.ts")).folded(doubted);
    cli.out.qualify({ untested: { count: doubted.length, who } });
  }
  const filter = { ...among, tasks, contains: args.get(CONTAINS), searchesExitcodes };
  const selection = new Selection(cli.store, job, filter);
  const undecided = selection.undecided(fields);
  if (undecided.length > 0) {
    const who = (await import("../../views/formats/bounds.ts")).folded(undecided);
    cli.out.warn(`--contains leaves out ${who}, whose output was cut: the text may be in the part that is gone`);
    cli.out.qualify({ undecided: { count: undecided.length, who } });
  }
  const unfinished = selection.unfinished(fields);
  if (unfinished.length > 0) {
    const who = (await import("../../views/formats/bounds.ts")).folded(unfinished);
    cli.out.warn(`--contains leaves out ${who}, whose output was not read to its end`);
  }
  const moment = held.move();
  return { job, filter, selection, [Symbol.dispose]: () => moment[Symbol.dispose]() };
}

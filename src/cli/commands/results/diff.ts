import type { Failure } from "../../../base/error.ts";
import { compare, type Comparison } from "../../../store/compare/comparison.ts";
import { type Drift, drift } from "../../../store/compare/drift.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { Selection } from "../../../store/queries/selection.ts";
import { BOUNDED, UNBOUNDED } from "../../../views/formats/bounds.ts";
import { comparisonView, driftView } from "../../../views/results/diff.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { toggle, usage } from "../../flag.ts";
import { BASE, readCompareOptions } from "../../flags/compare.ts";
import {
  CONTAINS,
  DROP,
  FILTER_FLAGS,
  IGNORE,
  JOB,
  NARROWING,
  ONE_FIELD_OPERAND,
  ONLY,
  readFilters,
  readOneField,
  STATUS,
} from "../../flags/results.ts";
import { warnOfGaps } from "../../results/warn_of_gaps.ts";
import { warnOfShards } from "../../results/warn_of_shards.ts";

const EXIT_CODE = toggle({ long: "exit-code", help: "Exit 1 if hosts differ, or else 3 if some gave no answer" });
const ALL = toggle({ long: "all", help: "Show every variant and every line" });

export const command: Command = {
  description: "Show the commonest answer as the baseline, then each other as a unified diff under its hosts. " +
    "With two jobs, show the hosts that changed, grouped by the same change, and those that came or went.",
  operands: ONE_FIELD_OPERAND,
  flagGroups: [FILTER_FLAGS, { title: "Flags", flags: [BASE, IGNORE, EXIT_CODE, ALL] }],
  examples: [
    "astu diff",
    "astu diff --base web01 --ignore '\\d\\d:\\d\\d:\\d\\d'",
    "astu diff -j 76c74cd8b1c -j last    # what has changed since then?",
  ],
  async run(args, cli) {
    const field = readOneField(args, "diff");
    const options = readCompareOptions(args);
    const bounds = args.has(ALL) ? UNBOUNDED : BOUNDED;
    const jobs = args.all(JOB);
    if (jobs.length > 2) {
      throw usage("diff takes one job, or two", "Give the older first, as in: astu diff -j OLD -j NEW");
    }
    const oneJobOnly = jobs.length === 2 && [BASE, CONTAINS, STATUS, ONLY, DROP].find((flag) => args.has(flag));
    if (oneJobOnly) {
      throw usage(`--${oneJobOnly.long} is for one job, not two`, "Leave it out. -T picks hosts in both.");
    }

    const old = jobs.length === 2 ? findJob(cli.store, jobs[0]) : undefined;
    if (old) warnOfShards(old, cli.out);
    using question = await readFilters(args, cli, [field]);
    const { selection, filter } = question;
    const found = old
      ? drift(new Selection(cli.store, old, filter), selection, field, options.ignore)
      : compare(selection, field, options);
    const { code = ExitCode.Ok, failure } = args.has(EXIT_CODE) ? verdictOf(found) : {};
    cli.out.show("changes" in found ? driftView(found, bounds) : comparisonView(found, bounds), failure);
    if (
      !old && cli.out.stdout.terminal && "variants" in found && found.variants.length > 0 &&
      [BASE, IGNORE, ...NARROWING].some((flag) => args.has(flag))
    ) {
      cli.out.hint("variant=N goes by the numbers of a plain 'astu diff', and not by these.");
    }
    warnOfGaps(selection, cli.out);
    return code;
  },
};

/** A host that failed or never ran has not been shown to agree. */
function verdictOf(found: Comparison | Drift): { code?: ExitCode; failure?: Failure } {
  const differing = "changes" in found ? [found.changes, found.came, found.went] : [found.variants];
  if (differing.some(({ length }) => length > 0)) {
    return { code: ExitCode.CommandFailed, failure: { code: "COMMAND_FAILED", message: "the hosts differ" } };
  }
  if ([found.notRun, found.running, found.incomplete].every(({ length }) => length === 0)) return {};
  const message = "the answers are the same, but some tasks failed or have none";
  return { code: ExitCode.TaskError, failure: { code: "COMMAND_FAILED", message, suggestion: "See 'astu tasks'." } };
}

import { linesOf, textOf } from "../../store/compare/text.ts";
import { errorFrequencies, outputFrequencies } from "../../store/queries/frequencies.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { Selection } from "../../store/queries/selection.ts";
import { pushDiffView } from "../../views/results/diff.ts";
import type { Cli } from "../cli.ts";
import type { OwnReport } from "./report.ts";

/** What the tasks of `push --diff` found, with the hosts that would get the same change together. */
export function pushDiffReport({ store }: Cli, jobId: string): OwnReport {
  const job = findJob(store, jobId);
  const groups = outputFrequencies(new Selection(store, job, { statuses: ["complete"] }), "stdout").map((row) => {
    const text = textOf(row.value());
    const lines = () => typeof text === "string" ? linesOf(text).map((line) => line.replace(/\n$/, "")) : text;
    return { count: row.count, taskIds: () => row.taskIds(), targets: () => row.targets(), lines, text };
  });
  const unchanged = groups.filter(({ text }) => text === "unchanged\n");
  const errors = errorFrequencies(new Selection(store, job));
  const failures = errors.map((row) => ({ why: row.value().message, targets: row.targets() }));
  return {
    view: pushDiffView(
      job,
      groups.filter((one) => !unchanged.includes(one)),
      unchanged.flatMap((one) => one.targets()),
      failures,
    ),
    hints: errors.flatMap((row) => row.value().suggestion ?? []).slice(0, 5),
    suggestion: "No file changed. Mend what failed, and look again.",
  };
}

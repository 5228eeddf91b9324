import { plural } from "../../base/plural.ts";
import { leftRunning } from "../../store/queries/frequencies.ts";
import type { Selection } from "../../store/queries/selection.ts";
import { tally } from "../../store/queries/tally.ts";
import { foldedHosts } from "../../views/results/freq.ts";
import type { Output } from "../terminal/output.ts";

/** Says where output is not all that a command would have written, for views that have no place to say so. */
export function warnOfGaps(selection: Selection, out: Output, counts = tally(selection)): void {
  if (counts.truncated > 0) {
    out.warn(
      `${counts.cutBytes} bytes were cut from the output of ${plural(counts.truncated, "task")}; ` +
        "--max-output raises the limit",
    );
  }
  const ended = (why: "stable" | "max-wait", how: string): void => {
    if (counts[why] > 0) out.say(`${plural(counts[why], "task")} ended by ${why}: ${how}\n`);
  };
  ended("stable", "the output had gone quiet");
  ended("max-wait", "the output was still changing");
  const left = counts.exit > 0 && leftRunning(selection);
  if (left) out.warn(`a child still runs on ${foldedHosts(left)}, and what it writes from now on is not kept`);
}

import { plural } from "../base/plural.ts";
import { endingFrequencies } from "../store/frequencies.ts";
import type { Selection } from "../store/selection.ts";
import { tally } from "../store/tally.ts";
import { escapeLine } from "../views/escape.ts";
import { foldedHosts } from "../views/freq.ts";
import type { Output } from "./output.ts";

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
  if (counts.exit > 0) {
    const hosts = foldedHosts(endingFrequencies(selection).find((row) => row.value() === "exit")!);
    out.say(
      `${plural(counts.exit, "task")} ended while a child still runs, and its further output is not kept: ${
        escapeLine(hosts)
      }\n`,
    );
  }
}

import { abortable } from "../../base/time/abortable.ts";
import { plural } from "../../base/plural.ts";
import type { Controls } from "../../jobs/planned_job.ts";
import { errorFrequencies, failingExitcodes, outputFrequencies } from "../../store/queries/frequencies.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { Selection } from "../../store/queries/selection.ts";
import { failuresText } from "../../views/job/failures.ts";
import { hostList } from "../../views/job/plan.ts";
import { commonestText } from "../../views/job/report.ts";
import { escapeLine } from "../../views/terminal/escape.ts";
import { isYes, TerminalPrompt } from "../../views/terminal/prompt.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";

/** Throws where nobody could be asked between waves. */
export function checkCanPause({ out }: Cli): void {
  using prompt = TerminalPrompt.open(out.stderr);
  if (!prompt) throw usage("--pause needs a terminal to ask at", "Use --batch-delay and --check in its place.");
}

/** Shows what the last wave said, and asks whether the next may start. */
export function askBetweenWaves(jobId: string, { out, store, interrupts }: Cli): NonNullable<Controls["mayGoOn"]> {
  return async ({ last, next }) => {
    const job = findJob(store, jobId);
    const selection = new Selection(store, job, { ids: last.map(({ id }) => id) });
    const hosts = (tasks: typeof last): string => escapeLine(hostList(tasks.map(({ on }) => on.target)));
    out.stderr.write(`\nThe last wave: ${hosts(last)}\n`);
    for (const stream of ["stdout", "stderr"] as const) {
      const rows = outputFrequencies(selection, stream);
      out.stderr.writeAll(commonestText({ ...job, taskCount: last.length }, stream, rows, out.stderr));
    }
    const failures = { exitcodes: failingExitcodes(selection), errors: errorFrequencies(selection) };
    out.stderr.write(failuresText(failures, out.stderr) || `${last.length} complete\n`);
    using prompt = TerminalPrompt.open(out.stderr);
    const asking = prompt?.ask(`Go on to ${hosts(next)} (${plural(next.length, "task")})? [y/N] `);
    return asking !== undefined && isYes(await abortable(asking, interrupts.drain).catch(() => ""));
  };
}

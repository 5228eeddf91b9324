import { standingOf } from "../../../store/queries/job_state.ts";
import { listJobs } from "../../../store/queries/jobs.ts";
import { jobsView } from "../../../views/results/jobs.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { wholeNumber } from "../../flag.ts";
import { OFFLINE } from "../../flags/results.ts";
import { warnOfShards } from "../../results/warn_of_shards.ts";

const LIMIT = { long: "limit", value: "N", help: "Only the newest N; 0 is all", parse: wholeNumber(0) };

export const command: Command = {
  description: "List the jobs in the data folder, newest first, with the state and counts of each. Times are in UTC.",
  flagGroups: [{ title: "Flags", flags: [LIMIT, OFFLINE] }],
  examples: ["astu jobs --limit 10", "astu jobs -o csv"],
  async run(args, cli) {
    for (const job of args.has(OFFLINE) ? [] : listJobs(cli.store, args.get(LIMIT))) {
      if (job.open && job.detached) {
        await (await import("../../results/ask_detached.ts")).askDetached(job, "check", cli);
      }
    }
    const jobs = listJobs(cli.store, args.get(LIMIT));
    cli.out.show(jobsView(jobs.map((job) => standingOf(cli.store, job))));
    for (const job of jobs.filter(({ imported }) => imported)) warnOfShards(job, cli.out);
    return ExitCode.Ok;
  },
};

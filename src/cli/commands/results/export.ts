import { exportJob } from "../../../store/exchange/export_job.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { missingShardsText } from "../../../views/job/shards.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { JOB } from "../../flags/results.ts";

export const command: Command = {
  description: "Write a job that has ended to stdout, with its targets and every result, as JSON Lines that " +
    "'astu import' reads.",
  flagGroups: [{ title: "Flags", flags: [JOB] }],
  formats: ["text", "jsonl"],
  examples: ["astu export > shard-0.jsonl", "astu export -j 76c74cd8b1c | ssh desk astu import -"],
  run(args, { store, out }) {
    const job = findJob(store, args.get(JOB));
    out.stdout.writeAll(exportJob(store, job));
    const missing = missingShardsText(job);
    if (missing) out.warn(missing);
    return ExitCode.Ok;
  },
};

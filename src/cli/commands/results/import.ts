import type { Failure } from "../../../base/error.ts";
import { importJobs } from "../../../store/exchange/import_jobs.ts";
import { listJobs } from "../../../store/queries/jobs.ts";
import { Selection } from "../../../store/queries/selection.ts";
import { tally } from "../../../store/queries/tally.ts";
import { importView, nearMissText } from "../../../views/import.ts";
import { missingShardsText } from "../../../views/job/shards.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { readExportFiles } from "../../results/export_files.ts";
import { usage } from "../../flag.ts";
import { SHARD_RUN } from "../../flags/shard.ts";

const AS_RUN = { ...SHARD_RUN, help: "Take these shards as a run of this name, apart from others of the same command" };
const NEXT_STEP = "Import the missing shards, in any order, and they join the same job.";
const CHECK_FIRST =
  "Compare the jobs with 'astu tasks -j ID' before you run a missing shard: its targets may have run.";

export const command: Command = {
  description: "Read what 'astu export' wrote, and merge the shards of one run into one job. A FILE of - is stdin. " +
    "Importing again changes nothing, and nor does a cut-off or malformed file. The exit code is 3 while shards are " +
    "missing.",
  operands: { usage: "FILE..." },
  flagGroups: [{ title: "Flags", flags: [AS_RUN] }],
  examples: ["astu import shard-*.jsonl", "ssh bastion astu export | astu import -"],
  async run(args, cli) {
    const { store, out } = cli;
    if (args.operands.length === 0) {
      throw usage("import needs a file", "Name what 'astu export' wrote, or - for stdin.");
    }
    using copies = new DisposableStack();
    const arrivals = importJobs(store, await readExportFiles(args.operands, cli, copies), args.get(AS_RUN));

    const all = listJobs(store);
    const jobs = [...new Set(arrivals.map(({ jobId }) => jobId))].flatMap((id) => all.filter((job) => job.id === id));
    const partial = jobs.filter(({ missingShards }) => missingShards.length > 0);
    const nearMisses = partial.flatMap((job, at) =>
      all.filter((other) => !partial.slice(0, at + 1).includes(other)).flatMap((other) =>
        nearMissText(job, other) ?? []
      )
    );
    const warnings = [...partial.flatMap((job) => missingShardsText(job) ?? []), ...nearMisses];
    const nextStep = nearMisses.length > 0 ? CHECK_FIRST : NEXT_STEP;
    const failure: Failure | undefined = partial.length > 0
      ? { code: "SHARDS_MISSING", message: warnings.join("; "), suggestion: nextStep }
      : undefined;
    out.show(importView(arrivals, jobs.map((job) => ({ job, tally: tally(new Selection(store, job)) }))), failure);

    for (const { file, sourceId } of arrivals.filter(({ result }) => result === "outdated")) {
      out.warn(`${file} is from before job ${sourceId} was resumed, so the later results stay`);
    }
    for (const warning of warnings) out.warn(warning);
    out.hint(failure ? nextStep : `For more, try 'astu freq -j ${jobs.at(-1)!.id.slice(-12)}'.`);
    return failure ? ExitCode.TaskError : ExitCode.Ok;
  },
};

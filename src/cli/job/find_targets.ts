import type { JobRequest } from "../../jobs/request.ts";
import { type FindingOptions, type FoundTargets, TargetFinder } from "../../jobs/target_finder.ts";
import type { Cli } from "../cli.ts";
import { usage } from "../flag.ts";
import { warnOfShards } from "../results/warn_of_shards.ts";

interface FindOptions extends FindingOptions {
  /** What stands for `-T` where no flag names targets, in place of this machine. */
  readonly defaultTargets?: string;
}

/** The set that the target flags name. Its warnings go to stderr. */
export async function findTargets(
  { targets, access }: Pick<JobRequest, "targets" | "access">,
  cli: Cli,
  { defaultTargets, ...options }: FindOptions = {},
): Promise<FoundTargets> {
  const sources = targets.sources ?? (defaultTargets ? [{ kind: "word", text: defaultTargets } as const] : undefined);
  if (!(sources ?? targets.tags ?? targets.groups ?? targets.where) && cli.env.WCOLL) {
    throw usage(
      "no target is named, and WCOLL is set: pdsh would take its hosts, and astu this machine",
      'Pass -f "$WCOLL" for those hosts, or -T local: for this machine.',
    );
  }
  const finder = new TargetFinder(cli.workspace, { targets: { ...targets, sources }, access });
  const found = await finder.find(new AbortController().signal, options);
  found.warnings.forEach(cli.warn);
  for (const job of found.jobs) warnOfShards(job, cli.out);
  return found;
}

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
  { targets, access, shard }: Pick<JobRequest, "targets" | "access" | "shard">,
  cli: Cli,
  { defaultTargets, ...options }: FindOptions = {},
): Promise<FoundTargets> {
  if (cli.scope) return cli.scope.found;
  const sources = targets.sources ?? (defaultTargets ? [{ kind: "word", text: defaultTargets } as const] : undefined);
  const isNamed = (sources ?? targets.tags ?? targets.groups ?? targets.where) !== undefined;
  if (!isNamed && cli.env.WCOLL) {
    throw usage(
      "no target is named, and WCOLL is set: pdsh would take its hosts, and astu this machine",
      'Pass -f "$WCOLL" for those hosts, or -T local: for this machine.',
    );
  }
  if (targets.pick && !isNamed) throw usage("--pick has no targets to pick from", "Name them with -T or -f.");
  if (targets.pick && shard) {
    throw usage(
      "with --pick, each shard would take its share of another set",
      "Pick once with 'astu lookup --pick N --fold', and give every shard that line as -T.",
    );
  }
  const finder = new TargetFinder(cli.workspace, { targets: { ...targets, sources }, access });
  const found = await finder.find(new AbortController().signal, options);
  found.warnings.forEach(cli.warn);
  for (const job of found.jobs) warnOfShards(job, cli.out);
  return found;
}

import { overSecrets } from "../../../jobs/plan_resume.ts";
import { planJob } from "../../../jobs/plan_job.ts";
import { rollbackPace, rollbackRequest } from "../../../jobs/rollback_request.ts";
import { TargetFinder } from "../../../jobs/target_finder.ts";
import { findJob } from "../../../store/queries/jobs.ts";
import { targetMatcher } from "../../../targets/matcher.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { notEmpty, usage } from "../../flag.ts";
import { JOBS_OWN, SECRETS_AGAIN } from "../../flags/detach.ts";
import { GATE_FLAGS } from "../../flags/gates.ts";
import { JOB_FLAGS } from "../../flags/job.ts";
import { LAUNCH_FLAGS } from "../../flags/launch.ts";
import { readRequest } from "../../flags/request.ts";
import { JOB, TASKS_OF } from "../../flags/results.ts";
import { ROLLOUT_FLAGS } from "../../flags/rollout.ts";
import { PLUGIN } from "../../flags/targets.ts";
import { TRANSFER_DEFAULTS } from "../../flags/transfer.ts";
import { launch } from "../../job/launch.ts";
import type { Proposal } from "../../job/propose.ts";

const DROP = {
  long: "exclude",
  short: "x",
  value: "TARGET",
  help: "Leave these targets out; repeatable",
  parse: notEmpty,
};

export const command: Command = {
  description: "Put back the bytes, mode and owner of what a push replaced, remove what it created, and run its " +
    "--then again. A host is refused where a file has changed since, or its copy is gone. With --then, it keeps to the push's waves.",
  flagGroups: [
    { title: "Flags", flags: [JOB, TASKS_OF, DROP, PLUGIN] },
    LAUNCH_FLAGS,
    JOB_FLAGS,
    ROLLOUT_FLAGS,
    GATE_FLAGS,
    SECRETS_AGAIN,
  ],
  defaults: new Map([...JOBS_OWN, ...TRANSFER_DEFAULTS]),
  examples: [
    "astu rollback",
    "astu rollback -j 76c74cd8b1c -T web07",
    "astu rollback --batch 25% --check 'curl -fsS localhost'",
  ],
  run: (args, cli) => launch(() => prepare(args, cli), args, cli),
};

async function prepare(args: Arguments, cli: Cli): Promise<Proposal> {
  const { workspace, store, warn, runId: id, interrupts: { drain } } = cli;
  const own = rollbackRequest(workspace, findJob(store, args.get(JOB)));
  const { name, pace: given, gates, access: { secrets, plugins = own.access.plugins } } = readRequest(args);
  const pace = rollbackPace(own.pace, given);
  const access = { ...own.access, plugins, secrets: overSecrets(own.access.secrets, secrets) };
  const request = { ...own, name, pace, gates, access, targets: { ...own.targets, excludes: args.all(DROP) } };
  const finder = new TargetFinder(workspace, request);
  const all = await finder.find(drain, { usesVariables: (gates ?? pace.rollout?.batchBy) !== undefined });
  all.warnings.forEach(warn);
  const targets = args.has(TASKS_OF) ? all.targets.filter(targetMatcher(args.all(TASKS_OF)).matches) : all.targets;
  if (targets.length === 0) throw usage("-T names no target that the push reached", "'astu tasks' lists them.");
  const found = { ...all, targets };
  return { job: await planJob(workspace, request, { found, warn, id }) };
}

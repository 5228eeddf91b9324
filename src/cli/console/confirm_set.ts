import type { Secrets } from "../../base/secrets.ts";
import type { Action } from "../../engine/action.ts";
import { planJob } from "../../jobs/plan_job.ts";
import type { JobRequest } from "../../jobs/request.ts";
import type { FoundTargets } from "../../jobs/target_finder.ts";
import { targetNotes } from "../../views/job/target_notes.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { propose } from "../job/propose.ts";

/** What a plan shows in place of lines that are yet to be typed. It is never started. */
const EACH_LINE: Action = {
  name: "console",
  command: "each line, with no further question",
  fields: [],
  stdin: "none",
  options: {},
  preview: () => "",
  perform: () => Promise.reject(new TypeError("a console's plan is only shown")),
};

/** Shows the plan for running a console's lines on these targets, and returns only if it is accepted. */
export async function confirmSet(
  found: FoundTargets,
  request: Omit<JobRequest, "action">,
  secrets: Secrets,
  args: Arguments,
  cli: Cli,
): Promise<void> {
  using interrupts = cli.listenForInterrupts();
  const job = await planJob(cli.workspace, { ...request, action: EACH_LINE }, { found, warn: cli.warn });
  await using _checked = await job.load(secrets);
  await interrupts.unlessInterrupted(propose({ job, notes: targetNotes(found) }, args, cli));
}

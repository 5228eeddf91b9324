import { AstuError } from "../../base/error.ts";
import { watchJob } from "../../jobs/watch_job.ts";
import type { Job } from "../../store/records.ts";
import type { Cli } from "../cli.ts";
import { JobSecrets } from "../job/job_secrets.ts";
import { referenceTo, Troubles } from "../job/report_running.ts";

/** Asks the targets of a detached job once how it stands, unless a process is following it. It starts nothing. */
export async function askDetached(job: Job, purpose: "check" | "look", cli: Cli): Promise<void> {
  const { out, workspace, interrupts } = cli;
  const troubles = new Troubles();
  try {
    const { stopped } = await watchJob(workspace, job, {
      purpose,
      secrets: {},
      warn() {},
      signal: interrupts.drain,
      listeners: [troubles.listener],
      secretsFor({ request: { access: { secrets } } }) {
        if (!secrets.askPass && !secrets.askSudoPass) return Promise.resolve(new JobSecrets(secrets, 0, cli));
        throw new AstuError("USAGE", "its targets need a password");
      },
    });
    if (stopped) out.warn(`the rollout of job ${referenceTo(job)} stopped: ${stopped}`);
  } catch (error) {
    if (!(error instanceof AstuError)) throw error;
    const name = referenceTo(job);
    out.warn(`job ${name} is shown as it was last seen: ${error.message}`);
    out.hint(`'astu attach ${name}' brings it up to date.`);
  }
  troubles.tell(cli);
}

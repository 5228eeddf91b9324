import type { Failure } from "../../base/error.ts";
import { plural } from "../../base/plural.ts";
import { formatDuration } from "../../base/time/duration.ts";
import type { Listener } from "../../engine/events.ts";
import { errorFrequencies, failingExitcodes } from "../../store/queries/frequencies.ts";
import { Selection } from "../../store/queries/selection.ts";
import { tally } from "../../store/queries/tally.ts";
import type { Job } from "../../store/records.ts";
import { snapshot } from "../../store/store.ts";
import type { Resolved } from "../../targets/target.ts";
import { folded } from "../../views/formats/bounds.ts";
import { reportView } from "../../views/job/report.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";

/** Why detached tasks were left running, where that was not meant. */
export class Troubles {
  readonly #causes = new Map<string, { readonly failure: Failure; readonly targets: Resolved[] }>();

  readonly listener: Listener = (event) => {
    if (event.type !== "task-left" || !event.trouble) return;
    const cause = this.#causes.get(event.trouble.message) ?? { failure: event.trouble, targets: [] };
    cause.targets.push(event.task.on.target);
    this.#causes.set(event.trouble.message, cause);
  };

  /** Warns of each, and gives the first. */
  tell({ out }: Cli): Failure | undefined {
    for (const { failure, targets } of this.#causes.values()) {
      out.warn(`no word from ${folded(targets)}, which counts as running: ${failure.message}`);
      if (failure.suggestion) out.hint(failure.suggestion);
    }
    return this.#causes.values().next().value?.failure;
  }
}

/** What to type for a job. */
export function referenceTo({ id, name }: Job): string {
  return name ?? id.slice(-12);
}

interface RunningOptions {
  readonly troubles: Troubles;
  readonly stopped?: string;
  /** How long it took to start, where that was all that was asked. */
  readonly milliseconds?: number;
}

/** Says how a job stands that has yet to end, and returns the exit code. */
export function reportRunning(cli: Cli, job: Job, { troubles, stopped, milliseconds }: RunningOptions): ExitCode {
  const { out, store, interrupts } = cli;
  using _moment = snapshot(store);
  const selection = new Selection(store, job);
  const counts = tally(selection);
  const { running, pending, complete, failed, canceled, lost } = counts;
  const errors = errorFrequencies(selection);
  const name = referenceTo(job);
  const unfinished: Failure = {
    code: "CANCELED",
    message: `${plural(running + pending, "task has", "tasks have")} yet to end`,
    suggestion: `'astu wait ${name}' collects them.`,
  };
  const isOnlyStarted = milliseconds !== undefined && interrupts.exitCode === ExitCode.Ok;
  const failure = troubles.tell(cli) ?? (isOnlyStarted ? errors.at(0)?.value() : unfinished);
  const view = reportView(job, counts, { exitcodes: failingExitcodes(selection), errors });
  const standing = { running, pending, complete, failed, canceled, lost };
  const text: typeof view.text = (screen) => failed + lost > 0 ? view.text(screen) : [];
  out.show({ ...view, text, data: () => ({ ...view.data(), counts: standing }) }, failure);

  if (stopped) out.warn(`the rollout stopped: ${stopped}`);
  const said = Object.entries(standing).filter(([, count]) => count > 0).map(([word, count]) => `${count} ${word}`);
  const time = milliseconds === undefined ? "" : ` after ${formatDuration(milliseconds)}`;
  out.say(`${said.join(", ")}${time}, job ${name}\n`);
  for (const { message, suggestion } of errors.slice(0, 5).map((row) => row.value())) {
    if (suggestion) out.hint(`${message}: ${suggestion}`);
  }
  if (job.detached && pending > 0) out.hint("Pending tasks start only while 'astu attach' or 'astu wait' is watching.");
  out.hint(
    `'astu attach ${name}' follows it, 'astu wait ${name}' waits for its end, and 'astu cancel ${name}' ends it.`,
  );
  return interrupts.exitCode || (failure ? ExitCode.TaskError : ExitCode.Ok);
}

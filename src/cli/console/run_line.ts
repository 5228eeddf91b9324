import { makeAction } from "../../actions/table.ts";
import type { RunActionOptions } from "../../actions/run.ts";
import { planJob } from "../../jobs/plan_job.ts";
import { findJob } from "../../store/queries/jobs.ts";
import { Selection } from "../../store/queries/selection.ts";
import { selectResults } from "../../store/queries/tasks.ts";
import { FIELDS } from "../../store/records.ts";
import { answersOf } from "../../store/compare/answers.ts";
import { answersText } from "../../views/console/answers.ts";
import { ArrivingAnswers } from "../../views/console/arriving_answers.ts";
import { liveLines } from "../../views/job/live.ts";
import { summaryText } from "../../views/job/report.ts";
import { outputView } from "../../views/results/output.ts";
import { terminalSize } from "../../views/terminal/stream_writer.ts";
import type { Cli } from "../cli.ts";
import type { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import { verdict } from "../job/report.ts";
import type { ConsoleState } from "./console_state.ts";

interface LineOptions extends Partial<Pick<RunActionOptions, "sudo" | "cwd">> {
  /** Its lines are streamed, in place of grouped answers. */
  readonly live?: boolean;
  /** It is a step of a verb's, so only its failures are shown, and `:freq` goes on meaning the line before. */
  readonly isStep?: boolean;
}

/** Runs a command on the current set as an ordinary job, and shows its answers. */
export async function runLine(
  command: string,
  state: ConsoleState,
  cli: Cli,
  { live, isStep, ...own }: LineOptions = {},
): Promise<{ code: ExitCode; selection: Selection }> {
  const { out, store, workspace, warn, runId: id } = cli;
  using interrupts = cli.listenForInterrupts();
  interrupts.skipDraining();
  const action = await makeAction({ name: "run", command, ...state.runOptions, ...own });
  if (action.stdin === "param") throw usage("a console has no values for {param}", "Use 'astu run' for those.");
  const pace = { ...state.request.pace, ...live && { timeout: 0 } };
  const planned = await planJob(workspace, { ...state.request, pace, action }, { found: state.hosts.found, warn, id });
  const started = performance.now();
  let stopped: string | undefined;
  {
    await using loaded = await planned.load(state.secrets);
    using arriving = out.animated && !live ? new ArrivingAnswers(out.stderr, planned.plan.tasks.length) : undefined;
    state.secrets.whileAsking = (ask) => arriving?.hiddenFor(ask) ?? ask();
    const listeners = live ? [liveLines(out, out.format === "jsonl")] : arriving ? [arriving.listener] : [];
    const { drain, kill, hurry } = interrupts;
    ({ stopped } = await loaded.start({ listeners, drain, kill, hurry }));
    await Promise.all([out.stdout.sent, out.stderr.sent]);
  }
  const milliseconds = performance.now() - started;
  const job = findJob(store, id);
  const selection = new Selection(store, job);
  const answers = answersOf(selection);
  const code = interrupts.exitCode || verdict(answers.counts, answers.errors, job).code;
  if (!isStep) state.lastJob = job;

  const { tasks } = planned.plan;
  const unreached = answers.unreached.map(([task, message]) => [tasks[task - 1].on.identity, message, task] as const);
  const saidBefore = new Set(unreached.filter(([who, why]) => state.down.get(who) === why).map(([, , task]) => task));
  for (const { on } of tasks) state.down.delete(on.identity);
  for (const [who, why] of unreached) state.down.set(who, why);

  if (out.format !== "text" && !live && !isStep) {
    out.show(outputView(job, FIELDS, (some) => selectResults(selection, some)));
  }
  const screen = out.format === "text" ? out.stdout : out.stderr;
  const rows = screen.terminal ? terminalSize().rows - 2 : Infinity;
  const showsOutput = out.format === "text" && !live && !isStep;
  screen.writeAll(answersText(answers, { showsOutput, showsStderr: !live, saidBefore, rows }, screen));
  if (stopped) out.warn(`the rollout stopped: ${stopped}`);
  if (!isStep && !state.keyboard) out.say(summaryText(job, answers.counts, milliseconds, out.stderr));
  return { code, selection };
}

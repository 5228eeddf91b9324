import { AstuError, type Failure } from "../../base/error.ts";
import { redact } from "../../base/redact.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { broadcast } from "../../engine/events.ts";
import type { Project } from "../../project/config/model.ts";
import { loadProject } from "../../project/config/load.ts";
import { type Host, localHost } from "../../project/host.ts";
import { thisHolder } from "../../project/lock/lock.ts";
import { LogFolder } from "../../project/run/log_folder.ts";
import { rehearse } from "../../project/run/rehearse.ts";
import type { RunSettings } from "../../project/run/held_host.ts";
import { hostsFor, type Work } from "../../project/run/work.ts";
import { workflowAction } from "../../project/run/workflow.ts";
import { ignoredByGit } from "../../project/sync/gitignore.ts";
import { ownerOf } from "../../project/sync/owner.ts";
import { checkPullPattern } from "../../project/sync/pull.ts";
import { trackedButIgnored } from "../../project/sync/tracked.ts";
import { lastPlacement } from "../../store/queries/last_placement.ts";
import { escapeLine } from "../../views/terminal/escape.ts";
import { TerminalPrompt } from "../../views/terminal/prompt.ts";
import { errorText } from "../../views/message.ts";
import { phaseEvents } from "../../views/job/phase_events.ts";
import { type DisplayOptions, type GroupOutput, RunDisplay } from "../../views/project/run_display.ts";
import { movedLine, runPlanView, runSummaryText, runView, type WorkResult } from "../../views/project/run_report.ts";
import { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { usage } from "../flag.ts";
import { NO_COLOR } from "../flags/global.ts";
import { EVENTS } from "../flags/launch.ts";
import { NO_STDIN } from "../flags/stdin.ts";
import { launch } from "../job/launch.ts";
import type { Proposal } from "../job/propose.ts";
import { CONFIG, HOST, HOST_TAG } from "./flags.ts";
import { projectJob } from "./job.ts";
import { noHosts, type OpenedProject, openProject } from "./open.ts";
import { RunInput } from "./run_input.ts";
import * as flags from "./run_flags.ts";

export interface WorkRequest {
  readonly project: Project;
  readonly work: Work;
  /** The command's own word. */
  readonly verb: "run" | "exec" | "task" | "sync" | "pull";
  /** What was asked for, as the list of jobs and the lock tell it. */
  readonly words: string;
  readonly groupOutput?: GroupOutput;
}

/** Does a project's work as one job. The exit code is that of the first command that failed. */
export async function runWork(request: WorkRequest, args: Arguments, cli: Cli): Promise<ExitCode> {
  const { project, verb } = request;
  const work = withFlags(request.work, args);
  for (const { src } of [work, ...work.stages.flat()].flatMap(({ pull }) => pull)) checkPullPattern(src);
  args.atMostOne(flags.LOCAL, HOST_TAG);
  args.atMostOne(flags.LOCAL, HOST);
  const opened = await openProject(args, cli, { project, entries: args.has(flags.LOCAL) ? () => [] : undefined });
  const options = displayOptions(request, args, cli);
  using display = new RunDisplay(work, options);
  const { notify } = display;
  const replaced = new LogFolder(project.logs, "pull", cli.runId, notify);
  const input = new RunInput();
  const stdin = args.has(NO_STDIN) ? undefined : input.chunks();
  const settings = {
    ...readSettings({ ...request, work }, opened, args, cli),
    replacedDir: replaced.path,
    notify,
    stdin,
  };
  if (settings.dryRun && runsCommands(verb)) {
    const { phases, commands } = rehearse(settings);
    cli.out.show(runPlanView(phases, commands));
    return ExitCode.Ok;
  }

  const keepsLogs = work.spread && !args.has(flags.NO_LOGS);
  const logs = keepsLogs ? new LogFolder(project.logs, work.name, cli.runId, notify) : undefined;
  const events = args.has(EVENTS) ? [display.beforePhaseLine, phaseEvents(cli.out.stderr, cli.runId)] : [];
  const listener = broadcast([...events, display.listener, ...logs ? [logs.listener] : []]);
  const watcher: Proposal["watcher"] = { listener, hiddenFor: (ask) => display.hiddenFor(ask) };
  cli.interrupts.drain.addEventListener("abort", () => display.interrupted());
  cli.interrupts.skipDraining();
  // The flags have been read, and are not those that a plain job has.
  await launch(async () => ({ ...await prepare(request, opened, settings, cli), watcher }), new Arguments(), cli);
  display[Symbol.dispose]();
  logs?.prune();
  replaced.prune();
  const code = conclude(display, settings, options, logs, cli);
  if (code === ExitCode.Ok || cli.interrupts.drain.aborted) return code;
  if (!await wantsAgain(display, opened, input, args, cli)) return code;
  const mended = await loadProject({ cwd: Deno.cwd(), env: cli.env, configPath: args.get(CONFIG) });
  const next = cli.forLine(cli.out);
  const nextCode = await runWork({ ...request, project: mended }, args, next);
  return next.interrupts.exitCode || nextCode;
}

function withFlags(work: Work, args: Arguments): Work {
  const [cwd, timeoutMs] = [args.get(flags.CWD), args.get(flags.TASK_TIMEOUT)];
  return {
    ...work,
    stages: work.stages.map((stage) => stage.map((task) => ({ ...task, cwd, timeoutMs: timeoutMs ?? task.timeoutMs }))),
    pull: [...work.pull, ...args.all(flags.PULL).map((src) => ({ src }))],
  };
}

/** After a failure for want of a tool. Piped stdin is used up, so only a run that is typed at can be repeated. */
async function wantsAgain(
  { lacks, results }: RunDisplay,
  opened: OpenedProject,
  input: RunInput,
  args: Arguments,
  cli: Cli,
): Promise<boolean> {
  if (lacks.length === 0 || args.has(EVENTS)) return false;
  const { stderr, stdout, format, quiet } = cli.out;
  const attended = Deno.stdin.isTerminal() && stdout.terminal && format === "text" && !quiet && !args.has(NO_STDIN);
  using prompt = attended ? TerminalPrompt.open(stderr) : undefined;
  if (!prompt) {
    cli.out.hint(`Once the tool is there, run it again: astu ${redact(Deno.args.map(shellQuote).join(" "))}`);
    return false;
  }
  const again = results.some(({ sent }) => sent)
    ? "Run it all again, repeating what has already run?"
    : "Run it again?";
  const { offerMending } = await import("./offer.ts");
  return await offerMending(lacks, opened, again, (question) => input.ask(question, prompt, stderr), cli);
}

function runsCommands(verb: WorkRequest["verb"]): boolean {
  return verb !== "sync" && verb !== "pull";
}

function readSettings(
  { project, work, verb, words }: WorkRequest,
  { hosts, probeTimeoutMs, finder }: OpenedProject,
  args: Arguments,
  cli: Cli,
): Omit<RunSettings, "notify" | "replacedDir"> {
  const commands = runsCommands(verb);
  const dryRun = args.has(flags.REHEARSE);
  if (hosts.length === 0 && !args.has(flags.LOCAL) && !(commands && project.localFallback)) throw noHosts();
  if (!args.has(flags.LOCAL)) checkHostsAllowed(work, hosts);
  const syncs = work.sync && hosts.length > 0;
  if (syncs && !project.file && ["/", cli.env.HOME].includes(project.root)) {
    throw usage(`there is no project file, so all of ${project.root} would be synced`, "Go to the project's folder.");
  }
  const local = localHost(project.root, finder.jobTarget({ kind: "local" }));
  const isNamed = args.has(HOST) || args.has(HOST_TAG);
  const locks = project.lock.enabled && !args.has(flags.SKIP_LOCK) && verb !== "pull" && (commands || !dryRun);
  return {
    project,
    work,
    hosts: verb === "pull" ? lastUsed(hosts, isNamed ? undefined : local, project, cli) : hosts,
    local,
    // Whoever names a host means it.
    fallback: commands && project.localFallback && !isNamed,
    probeTimeoutMs,
    lock: locks ? thisHolder(cli.env, redact(words)) : undefined,
    checkRequirements: commands && !args.has(flags.SKIP_REQUIREMENTS),
    pullTo: { cwd: Deno.cwd(), dest: args.get(flags.PULL_DEST) },
    owner: syncs ? ownerOf(project.root, cli.env) : undefined,
    ignored: syncs && project.sync.respectGitignore ? ignoredByGit(project.root, cli.env) : undefined,
    tracked: syncs && project.sync.respectGitignore ? trackedButIgnored(project.root, cli.env) : undefined,
    adopt: args.has(flags.ADOPT),
    dryRun,
  };
}

/** Another host's files of the same name would be those of an older run. */
function lastUsed(hosts: readonly Host[], local: Host | undefined, { root }: Project, { store }: Cli): readonly Host[] {
  const identity = lastPlacement(store, root);
  const ranIt = ({ aliases }: Host): boolean => aliases.some(({ on }) => on.identity === identity);
  const host = hosts.find(ranIt);
  if (!host && local && ranIt(local)) {
    throw usage(
      "the project last ran on this machine, so its results are here already",
      "To pull those of an older run, name its host with --host.",
    );
  }
  return host ? [host] : hosts;
}

function checkHostsAllowed(work: Work, hosts: readonly Host[]): void {
  const stuck = work.stages.flat().findLast(({ chain }) =>
    chain.hosts.length > 0 && hostsFor(chain, hosts).length === 0
  );
  if (!stuck) return;
  const limits = stuck.chain.hosts.map((names) => names.join(" or ")).join(", and also on ");
  throw new AstuError("HOST_NOT_FOUND", `${stuck.name} may run only on ${limits}`, {
    suggestion: `This run can use ${hosts.map(({ name }) => name).join(", ") || "no host"}. ` +
      "Check --host, --tag and each 'hosts' in the project file.",
  });
}

function displayOptions({ project: { output }, groupOutput }: WorkRequest, args: Arguments, cli: Cli): DisplayOptions {
  const { stdout, stderr, format, animated, verbose } = cli.out;
  const forced = output.color === "always" && !args.has(NO_COLOR) && !cli.env.NO_COLOR;
  const color = forced || output.color !== "never" && stderr.color;
  const quiet = cli.out.quiet || args.has(EVENTS) || output.verbosity === "quiet" && !verbose;
  const usual = quiet ? "quiet" : output.verbosity === "verbose" ? "verbose" : "progress";
  return {
    // Stdout then holds one document, and nothing else.
    stdout: format === "text" ? stdout : stderr,
    stderr,
    screen: { terminal: stderr.terminal, color, columns: stderr.columns },
    animated: animated && !quiet && !verbose,
    quiet,
    timing: output.timing,
    groupOutput: args.has(flags.STREAM) ? "stream" : groupOutput ?? usual,
  };
}

function prepare(
  { verb, words }: WorkRequest,
  opened: OpenedProject,
  settings: RunSettings,
  cli: Cli,
): Promise<Proposal> {
  const { work, hosts, local, dryRun } = settings;
  const workTasks = work.stages.flat();
  const tasks = workTasks.map((workTask) => ({
    on: (hostsFor(workTask.chain, hosts).at(0) ?? local).aliases[0].on,
    param: verb === "task" ? workTask.name : undefined,
  }));
  const action = workflowAction(`project ${verb}`, `project ${words}`, settings);
  return projectJob(
    opened,
    { action, tasks, pace: { concurrency: action.concurrency, timeout: 0 }, onlyLooks: dryRun },
    cli,
  );
}

function conclude(
  display: RunDisplay,
  { work, dryRun }: RunSettings,
  { screen, quiet, timing }: DisplayOptions,
  logs: LogFolder | undefined,
  { out, runId }: Cli,
): ExitCode {
  const { results, moves, pullFailures } = display;
  const unfinished = results.filter(({ status }) => status !== "complete");
  // What was stopped or left out for another's failure is not the cause.
  const cause = unfinished.find(({ status, error }) => status !== "canceled" && error?.code !== "CANCELED") ??
    unfinished.at(0);
  const failure = cause ? failureOf(cause) : pullFailures.at(0);
  if (work.stages[0][0].steps.length === 0) { for (const moved of moves) out.say(`${movedLine(moved, dryRun)}\n`); }
  out.show(runView(runId, results, moves, dryRun), failure);
  const summed = (results.length > 1 || work.spread) && results.some(({ sent }) => sent) && !quiet;
  if (summed) {
    out.stderr.writeAll(runSummaryText(results, timing, screen));
    out.hint(`'astu output -j ${runId.slice(-8)}' shows each task's output.`);
    if (logs?.written) out.say(`Logs: ${escapeLine(logs.path)}\n`);
  }
  // The error of a task that has an exit code is among the failed pulls.
  for (const error of [...cause && cause.exitcode === undefined ? [failureOf(cause)] : [], ...pullFailures]) {
    display.endLine();
    out.stderr.write(errorText(error, screen));
  }
  if (!failure) return ExitCode.Ok;
  if (failure.code === "CONFIRM_REQUIRED" && !results.some(({ sent }) => sent)) return ExitCode.Refused;
  return (cause?.exitcode || ExitCode.TaskError) as ExitCode;
}

function failureOf({ name, host, status, error, exitcode }: WorkResult): Failure {
  if (error && !exitcode) return { ...error, message: host ? `${host}: ${error.message}` : error.message };
  if (status === "canceled") return { code: "CANCELED", message: `interrupted before ${name} ran` };
  return { code: "COMMAND_FAILED", message: `${name} exited with ${exitcode} on ${host}` };
}

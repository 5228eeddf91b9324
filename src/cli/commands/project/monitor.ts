import { parseDuration } from "../../../base/time/duration.ts";
import { AstuError } from "../../../base/error.ts";
import { isCalled } from "../../../project/host.ts";
import { HostState } from "../../../project/monitor/host_state.ts";
import { sampleHost } from "../../../project/monitor/read_host.ts";
import { samplesView } from "../../../views/project/samples.ts";
import type { Arguments } from "../../arguments.ts";
import type { Cli } from "../../cli.ts";
import type { Command } from "../../command.ts";
import { ExitCode } from "../../exit_code.ts";
import { type Flag, toggle, usage } from "../../flag.ts";
import { HOST, PROJECT_FLAGS } from "../../project/flags.ts";
import { liveMonitor } from "../../project/live_monitor.ts";
import { noHosts, type OpenedProject, openProject } from "../../project/open.ts";
import { visitHosts } from "../../project/visit.ts";

const SHORTEST_INTERVAL_MS = 100;

const ONCE = toggle({ long: "once", help: "Print one sample of each host, and exit" });
const INTERVAL: Flag<number> = {
  long: "interval",
  value: "TIME",
  help: "Between samples",
  default: "monitor.interval, else 2s",
  parse(text) {
    const milliseconds = parseDuration(text);
    if (milliseconds >= SHORTEST_INTERVAL_MS) return milliseconds;
    throw usage(`"${text}" is too short`, `Give ${SHORTEST_INTERVAL_MS}ms or more.`);
  },
};

export const command: Command = {
  description: "Show each host's CPU, memory, load, GPU and lock as they change, with their history. q quits.",
  flagGroups: [{ title: "Monitor", flags: [ONCE, INTERVAL] }, ...PROJECT_FLAGS],
  examples: [
    "astu project monitor",
    "astu project monitor --tag gpu --interval 5s",
    "astu project monitor --once --json",
  ],
  async run(args, cli) {
    const { out } = cli;
    args.atMostOne(ONCE, INTERVAL);
    if (!args.has(ONCE) && (out.format !== "text" || !out.stdout.terminal || cli.env.TERM === "dumb")) {
      const reason = out.format === "text" ? "needs a terminal" : `cannot be shown as ${out.format}`;
      throw usage(`the dashboard ${reason}`, "Pass --once, to print one sample.");
    }
    const opened = watched(await openProject(args, cli), args);
    return await (args.has(ONCE) ? once : liveMonitor)(opened, args, cli);
  },
};

/** A host that `--host` names is shown, excluded or not. */
function watched(opened: OpenedProject, args: Arguments): OpenedProject {
  if (opened.hosts.length === 0) throw noHosts(opened.project);
  const { project, project: { monitor } } = opened;
  const hosts = opened.hosts.filter((host) => args.has(HOST) || !monitor.exclude.some((name) => isCalled(host, name)));
  if (hosts.length === 0) {
    throw new AstuError("CONFIG_INVALID", "monitor.exclude leaves no host to show", {
      suggestion: "Take one out of that list, or name one with --host.",
    });
  }
  const intervalMs = Math.max(args.get(INTERVAL) ?? monitor.intervalMs, SHORTEST_INTERVAL_MS);
  return { ...opened, hosts, project: { ...project, monitor: { ...monitor, intervalMs } } };
}

async function once(opened: OpenedProject, args: Arguments, cli: Cli): Promise<ExitCode> {
  const { project } = opened;
  const visits = await visitHosts(
    opened,
    {
      name: "monitor",
      per: "host",
      timeoutMs: 0,
      work: ({ session, task }) => sampleHost(session, project, undefined, task.signal),
    },
    args,
    cli,
  );
  const states = visits.map((visit) => {
    const state = new HostState(visit.host.name);
    if (visit.error) state.down(visit.error);
    else state.up({ ...visit.value, alias: visit.alias.name });
    return state;
  });
  const failure = states.find(({ error }) => error)?.error;
  cli.out.show(samplesView(states, project.monitor), failure);
  return failure ? ExitCode.TaskError : ExitCode.Ok;
}

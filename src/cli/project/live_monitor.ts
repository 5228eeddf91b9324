import type { Action } from "../../engine/action.ts";
import { HostState } from "../../project/monitor/host_state.ts";
import { type Watch, watchHost } from "../../project/monitor/watch_host.ts";
import { dashboard } from "../../views/project/dashboard.ts";
import { terminalSize } from "../../views/terminal/stream_writer.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { ExitCode } from "../exit_code.ts";
import { launch } from "../job/launch.ts";
import { FullScreen } from "./full_screen.ts";
import { projectJob } from "./job.ts";
import type { OpenedProject } from "./open.ts";

const CTRL_C = "\x03";

/** Shows the dashboard until the person leaves. It is one job, with a task for each host. */
export async function liveMonitor(opened: OpenedProject, args: Arguments, cli: Cli): Promise<ExitCode> {
  const { hosts, project, probeTimeoutMs } = opened;
  const { out, interrupts } = cli;
  const states = hosts.map(({ name }) => new HostState(name));
  const untried = new Set(states);
  const stop = new AbortController();
  let screen: FullScreen | undefined;
  let code: ExitCode = ExitCode.Ok;
  let top = 0;

  const leave = (): void => {
    screen?.[Symbol.dispose]();
    stop.abort();
  };
  const onKey = (key: string): void => {
    if (key === CTRL_C) code = ExitCode.Interrupted;
    if (["q", "Q", CTRL_C].includes(key)) return leave();
    top += scrollFor(key, terminalSize().rows - 1);
    screen?.refresh();
  };
  const watch: Watch = {
    project,
    probeTimeoutMs,
    stop: stop.signal,
    changed: () => screen?.refresh(),
    // Until each host has been tried, the terminal may be needed for a passphrase.
    tried(state) {
      if (!untried.delete(state) || untried.size > 0 || stop.signal.aborted) return;
      screen = new FullScreen(out.stdout, (size) => {
        const frame = dashboard(states, project.monitor, { ...size, terminal: true, color: out.stdout.color }, top);
        top = frame.top;
        return frame.lines;
      }, onKey);
    },
  };
  const left = new Promise<void>((resolve) => stop.signal.addEventListener("abort", () => resolve()));
  const action: Action = {
    name: "project monitor",
    command: "project monitor",
    fields: ["error"],
    stdin: "none",
    options: {},
    interactive: true,
    preview: () => "project monitor",
    async perform(task) {
      // A host that is given up stays on the screen, with the reason.
      await watchHost(hosts[task.id - 1], states[task.id - 1], watch, task).finally(() => left);
      return undefined;
    },
  };
  const tasks = hosts.map(({ aliases }) => ({ on: aliases[0].on }));
  const job = await projectJob(opened, { action, tasks, pace: { timeout: 0 }, onlyLooks: true }, cli);
  // Once the dashboard has the keys, a question cannot be answered, and counts as declined.
  const hiddenFor = <T>(ask: () => Promise<T>): Promise<T> => screen ? Promise.resolve(undefined as T) : ask();
  interrupts.drain.addEventListener("abort", leave);
  try {
    await launch(() => Promise.resolve({ ...job, watcher: { listener() {}, hiddenFor } }), args, cli);
  } finally {
    leave();
  }
  return code;
}

function scrollFor(key: string, page: number): number {
  if (["j", "\x1b[B", "\x1bOB"].includes(key)) return 1;
  if (["k", "\x1b[A", "\x1bOA"].includes(key)) return -1;
  return key === "\x1b[6~" || key === " " ? page : key === "\x1b[5~" ? -page : 0;
}

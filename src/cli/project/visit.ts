import { AstuError, type Failure, toFailure } from "../../base/error.ts";
import type { Session } from "../../drivers/driver.ts";
import type { Action, TaskContext } from "../../engine/action.ts";
import type { Alias, Host } from "../../project/host.ts";
import { reach } from "../../project/reach.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { launch } from "../job/launch.ts";
import { projectJob } from "./job.ts";
import type { OpenedProject } from "./open.ts";

export interface Visit {
  readonly host: Host;
  /** The one that answered. */
  readonly alias: Alias;
  readonly session: Session;
  /** How long it took to log in, failed aliases included. */
  readonly latencyMs: number;
  readonly task: TaskContext;
}

/** What `work` gave, or why the host was not reached or `work` threw. */
export type Visited<T> =
  & { readonly host: Host; readonly alias: Alias }
  & ({ readonly value: T; readonly error?: undefined } | { readonly error: Failure });

export interface VisitOptions<T> {
  /** The command's own word, such as `status`. */
  readonly name: string;
  /** One task for each host, which tries its aliases in order, or one for each alias. */
  readonly per: "host" | "alias";
  /** For each task: 30 s unless given, and 0 is none. */
  readonly timeoutMs?: number;
  /** It changes the hosts, so it becomes the latest job. */
  readonly changes?: boolean;
  /** It draws on the terminal itself, so no progress is shown. */
  readonly interactive?: boolean;
  work(visit: Visit): Promise<T>;
}

/** Logs in to each of the project's hosts at once, as one job, and gives what was found there, in their order. */
export async function visitHosts<T>(
  opened: OpenedProject,
  options: VisitOptions<T>,
  args: Arguments,
  cli: Cli,
): Promise<Visited<T>[]> {
  const { per, work, interactive, timeoutMs: timeout } = options;
  const stops = opened.hosts.flatMap((host) =>
    per === "host" ? [{ host, aliases: host.aliases }] : host.aliases.map((alias) => ({ host, aliases: [alias] }))
  );
  if (stops.length === 0) return [];
  const notStarted: Failure = { code: "CANCELED", message: "interrupted" };
  const results = stops.map(({ host, aliases }): Visited<T> => ({ host, alias: aliases[0], error: notStarted }));
  const name = `project ${options.name}`;
  const action: Action = {
    name,
    command: name,
    fields: options.changes ? ["stdout", "stderr", "error"] : ["error"],
    stdin: "none",
    options: {},
    interactive,
    preview: () => name,
    async perform(task) {
      const { host, aliases } = stops[task.id - 1];
      const started = performance.now();
      let [alias] = aliases;
      try {
        const reached = await reach({ ...host, aliases }, opened.probeTimeoutMs, task);
        await using session = reached.session;
        alias = reached.alias;
        const latencyMs = performance.now() - started;
        task.phases.enter("exec");
        results[task.id - 1] = { host, alias, value: await work({ host, alias, session, latencyMs, task }) };
        return undefined;
      } catch (error) {
        results[task.id - 1] = { host, alias, error: toFailure(error) };
        throw error;
      }
    },
  };
  const tasks = stops.map(({ aliases }) => ({ on: aliases[0].on }));
  const job = { action, tasks, pace: { timeout }, onlyLooks: !options.changes };
  await launch(() => projectJob(opened, job, cli), args, cli);
  if (cli.interrupts.drain.aborted && !interactive) throw new AstuError("CANCELED", "interrupted");
  return results;
}

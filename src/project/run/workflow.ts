import type { Action, TaskContext } from "../../engine/action.ts";
import type { Demand, TaskChain } from "../../engine/placement/demand.ts";
import { Scheduler } from "../../engine/placement/scheduler.ts";
import { candidateOf, HeldHost, type RunSettings } from "./held_host.ts";
import { Pulls } from "./pulls.ts";
import { runTask } from "./run_task.ts";
import { hostsFor, type WorkChain, type WorkTask } from "./work.ts";

/** The action whose task N is the work's Nth, and how many can run at once. The engine finds each a host. */
export function workflowAction(name: string, command: string, settings: RunSettings): Action & { concurrency: number } {
  const { work, hosts, local, fallback, notify, project: { root, lock } } = settings;
  const tasks = work.stages.flat();
  const taskOf = ({ id }: TaskContext): WorkTask => tasks[id - 1];
  const ran = new Set<WorkTask>();
  const pulls = new Pulls(settings);
  const candidates = new Map(hosts.map((host) => [host, candidateOf(host, settings)]));

  const chains = new Map<WorkChain, TaskChain<HeldHost>>();
  const chainOf = (chain: WorkChain): TaskChain<HeldHost> => {
    const allowed = hostsFor(chain, hosts).map((host) => candidates.get(host)!);
    const patience = allowed.length > 1
      ? { milliseconds: lock.waitTimeoutMs, setting: "lock.wait_timeout" }
      : { milliseconds: lock.timeoutMs, setting: "lock.timeout" };
    // A task that names its hosts means them.
    return { hosts: allowed, mayFallBack: fallback && chain.hosts.length === 0, patience, groups: chain.groups };
  };
  const demandOf = ({ name, chain, stage, groups, steps, kind }: WorkTask): Demand<HeldHost> => ({
    name,
    chain: chains.getOrInsertComputed(chain, chainOf),
    stage,
    groups,
    key: JSON.stringify([name, steps]),
    isDependency: kind === "dependency",
  });

  const scheduler = new Scheduler<HeldHost>({
    stages: work.stages.map((stage) => stage.map(demandOf)),
    hosts: [...candidates.values()],
    limits: work,
    spread: work.spread,
    async fallback({ driver, phases, signal }) {
      const session = await driver.open({ kind: "local" }, phases, signal);
      return new HeldHost(local, { session, alias: local.aliases[0] }, settings);
    },
    prepare: (held, task) => held.prepare(taskOf(task), task),
    async run(held, task) {
      if (taskOf(task).steps.length === 0) return void await pulls.alone(held, task);
      ran.add(taskOf(task));
      return await runTask(taskOf(task), held, task, settings);
    },
    afterTask: (held, task) => pulls.afterTask(taskOf(task), ran, held, task),
    afterHost: (held, task) => pulls.afterHost(held, task),
    afterAll: (task) => pulls.conclude(task),
    notify,
  });
  return {
    name,
    command,
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: "none",
    options: { root },
    interactive: true,
    concurrency: scheduler.concurrency,
    barriers: scheduler.barriers,
    preview: () => command,
    perform: (task) => scheduler.perform(task),
    cleanUp: () => pulls.close().then(() => scheduler.cleanUp()),
  };
}

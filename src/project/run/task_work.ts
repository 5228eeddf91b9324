import { AstuError } from "../../base/error.ts";
import type { GroupLimits } from "../../engine/placement/demand.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { takesArguments } from "../command_text.ts";
import type { Project, ProjectTask } from "../config/model.ts";
import { findTask } from "../config/task_names.ts";
import type { Work, WorkChain, WorkTask } from "./work.ts";

/** Groups that repeat groups multiply. */
const MOST_TASKS = 10_000;

export interface TaskRequest {
  readonly args: readonly string[];
  readonly skipDeps: boolean;
  /** The dependency to start at. */
  readonly from?: string;
}

/** The work of a named task. A parallel group is a chain for each subtask, and any other task is one chain. */
export function taskWork(project: Project, main: ProjectTask, request: TaskRequest): Work {
  checkArgs(main, request.args);
  const spread = main.parallel.length > 0;
  const builder = new WorkBuilder(project, main, request);
  const chains = builder.chains(main, { setups: [], hosts: [], groups: [], pull: [], require: [] });
  const from = request.from === undefined ? undefined : findTask(project, request.from)?.name ?? "";
  if (from !== undefined && !chains.some(({ starts }) => starts.has(from))) {
    const known = new Set(chains.flatMap(({ starts }) => [...starts.keys()]));
    throw refusal(`--from: ${main.name} does not depend on "${request.from}"`, `Choose from ${[...known].join(", ")}.`);
  }
  const kept = chains.map(({ stages, starts }) => stages.slice(from === undefined ? 0 : starts.get(from)));
  // What is skipped has no say in the choice of host.
  chains.forEach(({ chain }, index) => chain.hosts.push(...new Set(kept[index].flat().flatMap(({ hosts }) => hosts))));
  const workTasks = kept.flat(2);
  if (workTasks.length === 0) {
    throw refusal(`${main.name} has nothing to run but its dependencies`, "Leave out --skip-deps and --from.");
  }
  return {
    name: main.name,
    stages: spread ? [workTasks] : kept[0],
    spread,
    sync: true,
    require: [...new Set(workTasks.flatMap(({ require }) => require))],
    pull: main.pull,
    failFast: main.failFast,
    maxParallel: main.maxParallel,
    timeoutMs: spread || main.depends.length > 0 ? main.timeoutMs : undefined,
  };
}

/** What the tasks above a task hand down to it. */
type Inherited =
  & Pick<WorkTask, "setups" | "groups" | "pull" | "output">
  & Pick<WorkChain, "hosts">
  & Pick<Work, "require">;

type Draft = WorkTask & Pick<Inherited, "require" | "hosts">;

interface ChainDraft {
  readonly chain: WorkChain & { readonly hosts: (readonly string[])[] };
  readonly stages: Draft[][];
  /** The stage at which `--from` each task starts. */
  readonly starts: Map<string, number>;
}

/** A task at one place that calls it. */
interface Call {
  readonly task: ProjectTask;
  readonly above: Inherited;
  readonly kind: "task" | "dependency";
}

class WorkBuilder {
  readonly #project: Project;
  readonly #main: ProjectTask;
  readonly #request: TaskRequest;
  readonly #repeats = new Map<string, number>();
  #count = 0;

  constructor(project: Project, main: ProjectTask, request: TaskRequest) {
    this.#project = project;
    this.#main = main;
    this.#request = request;
  }

  chains(task: ProjectTask, above: Inherited): ChainDraft[] {
    if (task.parallel.length > 0) {
      const below = this.#handDown(task, above);
      return task.parallel.flatMap((name) => this.chains(this.#task(name), below));
    }
    const repeat = (this.#repeats.get(task.name) ?? 0) + 1;
    this.#repeats.set(task.name, repeat);
    const name = repeat > 1 ? `${task.name}-${repeat}` : task.name;
    const draft: ChainDraft = {
      chain: { name, hosts: [], groups: above.groups, groupPull: above.pull },
      stages: [],
      starts: new Map(),
    };
    this.#add(draft, [{ task, above: { ...above, groups: [] }, kind: "task" }], this.#request.args);
    return [draft];
  }

  /** Adds what these tasks depend on, and then those of them that are not there yet, as one stage. */
  #add(draft: ChainDraft, calls: readonly Call[], args: readonly string[] = []): void {
    const { stages, starts, chain } = draft;
    const before = stages.length;
    const isNew = ({ task }: Call): boolean => !starts.has(task.name);
    const fresh = calls.filter(isNew).filter(({ task }, index, all) => all.findIndex((c) => c.task === task) === index);
    const members = fresh.map((call) => ({ call, leaves: this.#leaves(call) }));
    for (const { task, above } of this.#request.skipDeps ? [] : members.flatMap(({ leaves }) => leaves)) {
      // A group's limits are for the stage of its subtasks.
      const below = this.#handDown(task, { ...above, groups: [] });
      for (const names of task.depends) {
        this.#add(draft, names.map((name) => ({ task: this.#task(name), above: below, kind: "dependency" })));
      }
      // A task with no command ends with the latest stage, even if its dependencies ran earlier, for another.
      const last = stages.at(-1);
      if (!last || hasCommand(task) || below.pull.length === 0) continue;
      stages[stages.length - 1] = last.map((workTask) => ({
        ...workTask,
        pull: [...new Set([...workTask.pull, ...below.pull])],
      }));
    }
    const stage: Draft[] = [];
    for (const { call, leaves } of members) {
      if (!isNew(call)) continue;
      const workTasks = leaves.flatMap((leaf) => this.#workTask(leaf, chain, stages.length, args));
      starts.set(call.task.name, workTasks.length > 0 ? stages.length : before);
      stage.push(...workTasks);
    }
    if (stage.length > 0) stages.push(stage);
  }

  /** The task itself, or the subtasks of a group. */
  #leaves(call: Call): Call[] {
    const { task } = call;
    if (task.parallel.length > 0) {
      const above = this.#handDown(task, call.above);
      return task.parallel.flatMap((name) => this.#leaves({ task: this.#task(name), above, kind: "task" }));
    }
    if (++this.#count > MOST_TASKS) {
      throw new AstuError("LIMIT_EXCEEDED", `${this.#main.name} comes to more than ${MOST_TASKS} subtasks`, {
        suggestion: "Look for parallel groups that repeat each other.",
      });
    }
    return [call];
  }

  /** The main task's group and pull are the work's own. */
  #handDown(task: ProjectTask, above: Inherited): Inherited {
    const { name, setup, env, failFast, maxParallel } = task;
    const isGroup = task.parallel.length > 0;
    const isMain = task === this.#main;
    const timeoutMs = hasCommand(task) ? undefined : task.timeoutMs;
    const scope: GroupLimits = { name, timeoutMs, failFast, maxParallel };
    return {
      setups: isGroup && setup ? [...above.setups, { run: setup, env }] : above.setups,
      hosts: task.hosts.length > 0 ? [...above.hosts, task.hosts] : above.hosts,
      require: [...above.require, ...task.require],
      groups: isMain ? [] : [scope, ...above.groups],
      pull: isMain || hasCommand(task) ? [] : [...above.pull, ...task.pull],
      output: isGroup && !isMain && task.output || above.output,
    };
  }

  #workTask({ task, above, kind }: Call, chain: WorkChain, stage: number, args: readonly string[]): Draft[] {
    if (task.run === undefined && args.length > 0) {
      throw task.steps.length > 0 ? stepsTakeNoArgs(task) : refusal(
        `${task.name} has no command of its own to take arguments`,
        "Run the dependency that they are for.",
      );
    }
    if (!hasCommand(task)) return [];
    if (task.run !== undefined && args.length > 0 && !takesArguments(task.run)) {
      throw refusal(
        `${task.place}: arguments cannot follow the end of ${task.name}'s 'run'`,
        "End it with the command that they are for: no comment, here-document, ';', '&' or '|'.",
      );
    }
    const isMain = task === this.#main;
    const run = task.run === undefined ? undefined : [task.run.trimEnd(), ...args.map(shellQuote)].join(" ");
    const { hosts, require } = this.#handDown(task, above);
    return [{
      name: task.name,
      steps: run === undefined ? task.steps : [{ name: task.name, run, onFail: "stop" }],
      env: task.env,
      setups: above.setups,
      chain,
      stage,
      groups: above.groups,
      pull: isMain ? [] : [...above.pull, ...task.pull],
      output: above.output,
      kind,
      hosts,
      require,
      timeoutMs: isMain && task.depends.length > 0 ? undefined : task.timeoutMs,
      takesStdin: isMain && run !== undefined,
    }];
  }

  #task(name: string): ProjectTask {
    return findTask(this.#project, name)!;
  }
}

function hasCommand({ run, steps }: ProjectTask): boolean {
  return run !== undefined || steps.length > 0;
}

function checkArgs(task: ProjectTask, args: readonly string[]): void {
  if (args.length === 0 || task.run !== undefined || task.forwardArgs && task.parallel.length > 0) return;
  if (task.steps.length > 0) throw stepsTakeNoArgs(task);
  throw refusal(
    `${task.name} has no command of its own to take arguments`,
    task.parallel.length > 0
      ? `Set 'forward_args: true' at ${task.place} to give them to each subtask.`
      : "Run the dependency that they are for.",
  );
}

function stepsTakeNoArgs({ name }: ProjectTask): AstuError {
  return refusal(`${name} has steps, which take no arguments`, "Leave them out, or give the task a single 'run'.");
}

function refusal(message: string, suggestion: string): AstuError {
  return new AstuError("USAGE", message, { suggestion });
}

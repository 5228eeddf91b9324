import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import { takesArguments } from "../command_text.ts";
import type { Project, ProjectTask } from "../config/model.ts";
import { findTask } from "../config/task_names.ts";
import type { Piece, Work } from "./work.ts";

/** Groups that repeat groups multiply. */
const MOST_PIECES = 10_000;

export interface TaskRequest {
  readonly args: readonly string[];
  readonly skipDeps: boolean;
  /** The dependency to start at. */
  readonly from?: string;
}

/** The work of a named task: its dependencies, each once, and then itself. */
export function taskWork(project: Project, main: ProjectTask, request: TaskRequest): Work {
  checkArgs(main, request.args);
  const order = new Order(project, main, request);
  order.add([main]);
  const start = request.from === undefined ? 0 : order.starts.get(findTask(project, request.from)?.name ?? "");
  if (start === undefined) {
    throw refusal(
      `--from: ${main.name} does not depend on "${request.from}"`,
      `Choose from ${[...order.starts.keys()].join(", ")}.`,
    );
  }
  const stages = order.stages.slice(start);
  if (stages.length === 0) {
    throw refusal(`${main.name} has nothing to run but its dependencies`, "Leave out --skip-deps and --from.");
  }
  const involved = [...order.involved].filter(([, stage]) => stage >= start).map(([task]) => task);
  const spread = main.parallel.length > 0;
  const timed = spread || main.depends.length > 0;
  return {
    name: main.name,
    stages,
    spread,
    sync: true,
    require: involved.flatMap((task) => task.require),
    pull: [...order.puller].filter((task) => involved.includes(task) || task === main).flatMap((task) => task.pull),
    failFast: main.failFast,
    maxParallel: main.maxParallel,
    timeoutMs: timed ? main.timeoutMs : undefined,
  };
}

class Order {
  readonly stages: Piece[][] = [];
  /** The stage at which `--from` each task starts. */
  readonly starts = new Map<string, number>();
  /** Each task that runs, with its stage. */
  readonly involved = new Map<ProjectTask, number>();
  /** The tasks whose `pull` counts, as a subtask's does not. */
  readonly puller = new Set<ProjectTask>();
  readonly #project: Project;
  readonly #main: ProjectTask;
  readonly #request: TaskRequest;
  #count = 0;

  constructor(project: Project, main: ProjectTask, request: TaskRequest) {
    this.#project = project;
    this.#main = main;
    this.#request = request;
  }

  /** Adds what these tasks depend on, and then those of them that are not there yet, as one stage. */
  add(tasks: readonly ProjectTask[]): void {
    const before = this.stages.length;
    for (const task of this.#request.skipDeps ? [] : tasks) {
      if (this.puller.has(task)) continue;
      for (const names of task.depends) this.add(names.map((name) => this.#task(name)));
    }
    const stage: Piece[] = [];
    for (const task of tasks) {
      if (this.puller.has(task)) continue;
      this.puller.add(task);
      const pieces = this.#pieces(task, []);
      this.starts.set(task.name, pieces.length > 0 ? this.stages.length : before);
      stage.push(...pieces);
    }
    if (stage.length > 0) this.stages.push(stage);
  }

  #pieces(task: ProjectTask, groups: readonly ProjectTask[]): Piece[] {
    this.involved.set(task, this.stages.length);
    if (task.parallel.length > 0) {
      return task.parallel.flatMap((name) => this.#pieces(this.#task(name), [...groups, task]));
    }
    const isMain = task === this.#main;
    const args = isMain || groups[0] === this.#main ? this.#request.args : [];
    if (task.run === undefined && task.steps.length === 0) {
      if (groups.length === 0) return [];
      throw new AstuError(
        "CONFIG_INVALID",
        `${task.place}: ${task.name} has only 'depends', so it cannot be a subtask`,
        {
          suggestion: `A subtask's dependencies are not run. List them in ${groups.at(-1)!.name} itself.`,
        },
      );
    }
    if (task.run === undefined && args.length > 0) throw stepsTakeNoArgs(task);
    if (task.run !== undefined && args.length > 0 && !takesArguments(task.run)) {
      throw refusal(
        `${task.place}: arguments cannot follow the end of ${task.name}'s 'run'`,
        "End it with the command that they are for: no comment, here-document, ';', '&' or '|'.",
      );
    }
    if (++this.#count > MOST_PIECES) {
      throw new AstuError("LIMIT_EXCEEDED", `${this.#main.name} comes to more than ${MOST_PIECES} subtasks`, {
        suggestion: "Look for parallel groups that repeat each other.",
      });
    }
    const run = task.run === undefined ? undefined : [task.run.trimEnd(), ...args.map(shellQuote)].join(" ");
    return [{
      name: task.name,
      steps: run === undefined ? task.steps : [{ name: task.name, run, onFail: "stop" }],
      env: task.env,
      setups: groups.flatMap(({ setup, env }) => setup ? [{ run: setup, env }] : []),
      hosts: [this.#main, ...groups, task].map(({ hosts }) => hosts).filter(({ length }) => length > 0),
      needs: groups.length > 0 ? new Set() : this.#below(task, new Set()),
      kind: groups.length > 0 ? "subtask" : "task",
      timeoutMs: isMain ? undefined : task.timeoutMs,
      takesStdin: isMain && run !== undefined,
    }];
  }

  #below(task: ProjectTask, found: Set<string>): Set<string> {
    for (const next of [...task.depends.flat(), ...task.parallel].map((name) => this.#task(name))) {
      if (!found.has(next.name)) this.#below(next, found.add(next.name));
    }
    return found;
  }

  #task(name: string): ProjectTask {
    return findTask(this.#project, name)!;
  }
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

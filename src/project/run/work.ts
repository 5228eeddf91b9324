import type { GroupLimits } from "../../engine/placement/demand.ts";
import type { Env, ProjectTask, PullItem, TaskStep } from "../config/model.ts";
import { type Host, isCalled } from "../host.ts";

/** Tasks that share one host, and so see each other's files: a task, and all that it depends on. */
export interface WorkChain {
  /** No other chain of the work has it. */
  readonly name: string;
  /** Lists of hosts. It runs only on a host that is in all of them. */
  readonly hosts: readonly (readonly string[])[];
  /** The groups that it is a subtask of, innermost first, but for the work's own. */
  readonly groups: readonly GroupLimits[];
  /** The pulls of those groups, which need match for only one of their chains. */
  readonly groupPull?: readonly PullItem[];
}

/** What one task of the job runs. */
export interface WorkTask {
  readonly name: string;
  /** None where there is only a sync or a pull to do. */
  readonly steps: readonly TaskStep[];
  readonly env: Env;
  /** Those of its parallel groups. Each runs once on a host. */
  readonly setups: readonly { readonly run: string; readonly env: Env }[];
  readonly chain: WorkChain;
  /** It runs once every task of an earlier stage of its chain has succeeded. */
  readonly stage: number;
  /** Those within its chain, innermost first. */
  readonly groups: readonly GroupLimits[];
  /** Its own, and those of tasks above it that have no command. Each is made when its chain's last task with it ends. */
  readonly pull: readonly PullItem[];
  /** That of the nearest group that has one. */
  readonly output?: ProjectTask["output"];
  /** A dependency runs once on a host, however many need it. */
  readonly kind: "command" | "task" | "dependency";
  readonly timeoutMs?: number;
  /** Where its steps run, from the project's root. */
  readonly cwd?: string;
  readonly takesStdin?: boolean;
}

/** All that one invocation is to do. */
export interface Work {
  readonly name: string;
  /** In order. The tasks of one stage start together, or when their chains allow. */
  readonly stages: readonly (readonly WorkTask[])[];
  /** It is a parallel group, whose chains each take whichever host is free. Otherwise it is one chain. */
  readonly spread: boolean;
  readonly sync: boolean;
  readonly require: readonly string[];
  /** Made from each host that it used. */
  readonly pull: readonly PullItem[];
  readonly failFast: boolean;
  /** 0 is no limit. */
  readonly maxParallel: number;
  /** For the whole of it, from its first command. */
  readonly timeoutMs?: number;
}

/** The hosts that a chain may run on. */
export function hostsFor({ hosts: lists }: Pick<WorkChain, "hosts">, hosts: readonly Host[]): Host[] {
  return hosts.filter((host) => lists.every((names) => names.some((name) => isCalled(host, name))));
}

/** The work of `run`, `exec`, `sync` or `pull`. */
export function plainWork(name: string, command: string | undefined, sync: boolean): Work {
  const steps = command === undefined ? [] : [{ name, run: command, onFail: "stop" } as const];
  const workTask: WorkTask = {
    name,
    steps,
    env: {},
    setups: [],
    chain: { name, hosts: [], groups: [] },
    stage: 0,
    groups: [],
    pull: [],
    kind: "command",
    takesStdin: true,
  };
  return { name, stages: [[workTask]], spread: false, sync, require: [], pull: [], failFast: false, maxParallel: 0 };
}

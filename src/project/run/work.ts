import type { Env, PullItem, TaskStep } from "../config/model.ts";

/** What one task of the job runs. */
export interface Piece {
  readonly name: string;
  /** None where there is only a sync or a pull to do. */
  readonly steps: readonly TaskStep[];
  readonly env: Env;
  /** Those of its parallel groups. Each runs once on a host. */
  readonly setups: readonly { readonly run: string; readonly env: Env }[];
  /** Lists of hosts. It runs only on a host that is in all of them. */
  readonly hosts: readonly (readonly string[])[];
  /** It does not run once a piece with one of these names has failed. */
  readonly needs: ReadonlySet<string>;
  readonly kind: "command" | "task" | "subtask";
  readonly timeoutMs?: number;
  readonly takesStdin?: boolean;
}

/** All that one invocation is to do. */
export interface Work {
  readonly name: string;
  /** In order. The pieces of one stage run at the same time. */
  readonly stages: readonly (readonly Piece[])[];
  /** Each piece takes whichever host is free. Otherwise all share one, and so see each other's files. */
  readonly spread: boolean;
  readonly sync: boolean;
  readonly require: readonly string[];
  readonly pull: readonly PullItem[];
  readonly failFast: boolean;
  /** 0 is no limit. */
  readonly maxParallel: number;
  /** For the whole of it, from its first command. */
  readonly timeoutMs?: number;
}

/** The work of `run`, `exec`, `sync` or `pull`. */
export function plainWork(name: string, command: string | undefined, sync: boolean): Work {
  const steps = command === undefined ? [] : [{ name, run: command, onFail: "stop" } as const];
  const piece: Piece = {
    name,
    steps,
    env: {},
    setups: [],
    hosts: [],
    needs: new Set(),
    kind: "command",
    takesStdin: true,
  };
  return { name, stages: [[piece]], spread: false, sync, require: [], pull: [], failFast: false, maxParallel: 0 };
}

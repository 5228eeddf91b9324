import type { AstuError, Failure } from "../../base/error.ts";
import type { Exit } from "../../drivers/driver.ts";
import type { JobTarget } from "../../store/records.ts";
import type { TaskContext } from "../action.ts";

/** A host that a job has to itself. */
export interface HostLease {
  readonly name: string;
  readonly on: JobTarget;
  /** Whether any command has left for it. */
  readonly used: boolean;
  /** Why nothing more can run there, if that is so. */
  readonly broken?: AstuError;
  /** It never rejects. */
  close(): Promise<void>;
}

/** A host that another holds. Its connection stays open for the next try, which takes it over. */
export interface BusyHost<L extends HostLease> extends AsyncDisposable {
  readonly holder: string;
  readonly on: JobTarget;
  claim(task: TaskContext): Promise<L | BusyHost<L>>;
}

/** A host that tasks may be placed on. */
export interface Candidate<L extends HostLease> {
  readonly name: string;
  /** Takes it without waiting, or says who has it. */
  claim(task: TaskContext): Promise<L | BusyHost<L>>;
}

/** What holds for all the tasks of a group. */
export interface GroupLimits {
  readonly name: string;
  /** From the first command of any of them. */
  readonly timeoutMs?: number;
  readonly failFast: boolean;
  /** 0 is no limit. */
  readonly maxParallel: number;
}

/** Tasks that share one host, and so see each other's files. */
export interface TaskChain<L extends HostLease> {
  /** In the order to try them. With none, it takes the fallback at once. */
  readonly hosts: readonly Candidate<L>[];
  /** Whether it takes the fallback where none of them is free. */
  readonly mayFallBack: boolean;
  /** How long it waits for a busy one, and the setting that says so. */
  readonly patience: { readonly milliseconds: number; readonly setting: string };
  /** Those in which the whole chain takes one turn, innermost first. */
  readonly groups: readonly GroupLimits[];
}

/** What one task needs before it can run. */
export interface Demand<L extends HostLease> {
  readonly name: string;
  readonly chain: TaskChain<L>;
  /** It runs once every task of the stage before, in its chain, has succeeded. */
  readonly stage: number;
  /** Those within its chain, innermost first. */
  readonly groups: readonly GroupLimits[];
  /** Equal for tasks that do the same. A dependency runs once on a host, and that run may stand for one other task too. */
  readonly key: string;
  readonly isDependency: boolean;
}

export type PlacementNotice =
  | { readonly type: "passed-over"; readonly host: string; readonly error: Failure }
  | { readonly type: "waiting"; readonly busy: readonly string[]; readonly limitMs: number }
  | { readonly type: "falling-back"; readonly why: "busy" | "unreachable" }
  | { readonly type: "placed"; readonly task: number; readonly host: string };

/** Work whose tasks take whichever host is free. The `after` calls give a failure, and never throw it. */
export interface PlacedWork<L extends HostLease> {
  /** One for each task, in order. All those of one list have ended before any of the next starts. */
  readonly stages: readonly (readonly Demand<L>[])[];
  readonly hosts: readonly Candidate<L>[];
  /** What holds for all of it. */
  readonly limits: GroupLimits;
  /** Whether its chains spread over the hosts. */
  readonly spread: boolean;
  /** Where any number of chains can run at once. */
  fallback(task: TaskContext): Promise<L>;
  /** Readies a host for a chain. It sends none of the user's commands, so after a failure the chain may move. */
  prepare(lease: L, task: TaskContext): Promise<void>;
  run(lease: L, task: TaskContext): Promise<Exit | undefined>;
  /** Comes before the task's turn passes to another, whether it ran or not. */
  afterTask(lease: L | undefined, task: TaskContext): Promise<AstuError | undefined>;
  afterHost(lease: L, task: TaskContext): Promise<AstuError | undefined>;
  afterAll(task: TaskContext): AstuError | undefined;
  notify(notice: PlacementNotice): void;
}

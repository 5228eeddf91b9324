import { AstuError, toFailure } from "../../base/error.ts";
import type { Exit } from "../../drivers/driver.ts";
import type { TaskContext } from "../action.ts";
import { outcomeOfError, outcomeOfExit } from "../outcome.ts";
import type { Demand, GroupLimits, HostLease, PlacedWork, TaskChain } from "./demand.ts";
import { HostPool } from "./host_pool.ts";
import { TaskGroup } from "./task_group.ts";

/** How far a chain has got. */
interface Progress<L extends HostLease> {
  readonly demands: readonly Demand<L>[];
  /** Those that have yet to end. */
  left: number;
  leasing?: Promise<L>;
  lease?: L;
  /** Its turns in the groups above it. */
  readonly turns: DisposableStack;
}

/** One run of a task on a host. */
interface Attempt {
  /** The name of the task that failed, if any did. */
  readonly ending: Promise<string | undefined>;
  /** No task has yet taken it for its own. */
  spare: boolean;
}

/** What a task holds from its start until all that follows it is done. */
interface Course {
  readonly groups: readonly TaskGroup[];
  readonly turns: DisposableStack;
  /** Notes the name of the task whose failure ends this one. The first counts. */
  fail(name: string): void;
}

/** Places each task on a free host when its turn comes, runs it, and lets the host go. */
export class Scheduler<L extends HostLease> {
  readonly #work: PlacedWork<L>;
  readonly #demands: readonly Demand<L>[];
  readonly #pool: HostPool<L>;
  readonly #groups = new Map<GroupLimits, TaskGroup>();
  readonly #chains = new Map<TaskChain<L>, Progress<L>>();
  /** Each gives the name of the task whose failure ended it, if one did. */
  readonly #endings = new Map<Demand<L>, PromiseWithResolvers<string | undefined>>();
  readonly #attempts = new Map<L, Map<string, Attempt>>();
  /** The hosts that have yet to be given up, each with how many chains are on it. */
  readonly #occupied = new Map<L, number>();
  /** The chains that may still ask for a host. */
  readonly #unplaced: Set<TaskChain<L>>;
  /** How many tasks have yet to end. */
  #left: number;

  constructor(work: PlacedWork<L>) {
    this.#work = work;
    this.#demands = work.stages.flat();
    this.#left = this.#demands.length;
    this.#pool = new HostPool(work);
    for (const demand of this.#demands) this.#endings.set(demand, Promise.withResolvers());
    for (const [chain, demands] of Map.groupBy(this.#demands, ({ chain }) => chain)) {
      this.#chains.set(chain, { demands, left: demands.length, turns: new DisposableStack() });
    }
    this.#unplaced = new Set(this.#chains.keys());
  }

  async perform(task: TaskContext): Promise<Exit | undefined> {
    const demand = this.#demands[task.id - 1];
    const progress = this.#chains.get(demand.chain)!;
    const groups = this.#running([...demand.groups, ...demand.chain.groups, this.#work.limits]);
    const stoppable = { ...task, signal: AbortSignal.any([task.signal, ...groups.map(({ signal }) => signal)]) };
    let failed: string | undefined;
    const fail = (name: string): void => {
      failed ??= name;
      for (const group of groups) group.noteFailure(failed);
    };
    let exit: Exit | undefined;
    let error: unknown;
    let taskError: AstuError | undefined;
    {
      // Its failure is noted, and what follows it is done, before its turn passes to another.
      using turns = new DisposableStack();
      try {
        exit = await this.#run(demand, stoppable, { groups, turns, fail });
      } catch (thrown) {
        error = thrown;
        task.endPhase(outcomeOfError(thrown, progress.lease?.used === true));
        fail(demand.name);
      }
      taskError = await this.#work.afterTask(progress.lease, task);
      if (taskError) fail(demand.name);
    }
    this.#endings.get(demand)!.resolve(failed);
    // After a failure the engine still starts the chain's other tasks, so one of them is the last.
    const hostError = --progress.left === 0 ? await this.#endChain(demand.chain, task) : undefined;
    const lastError = --this.#left === 0 ? this.#work.afterAll(task) : undefined;
    const laterError = taskError ?? hostError ?? lastError;
    if (error) throw error;
    if (!laterError) return exit;
    exit ??= { kind: "exited", code: 0 };
    return exit.kind === "exited" ? { ...exit, laterError } : exit;
  }

  /** Tasks that wait for a host, a dependency or a turn of their own must not keep those behind them from a free host. */
  get concurrency(): number {
    const { spread, hosts, limits } = this.#work;
    const all = this.#demands;
    if (spread && all.some(({ chain, stage, groups }) => stage > 0 || groups.length + chain.groups.length > 0)) {
      return all.length;
    }
    const room = spread && hosts.length > 0 && all.every(({ chain }) => chain.hosts.length === hosts.length)
      ? hosts.length
      : all.length;
    return Math.min(limits.maxParallel || room, room);
  }

  get barriers(): number[] {
    let count = 0;
    return this.#work.stages.map(({ length }) => count += length);
  }

  async cleanUp(): Promise<void> {
    for (const group of this.#groups.values()) group[Symbol.dispose]();
    await this.#pool.close();
  }

  async #run(demand: Demand<L>, task: TaskContext, { groups, turns, fail }: Course): Promise<Exit | undefined> {
    const progress = this.#chains.get(demand.chain)!;
    const stopFor = (failed: string | undefined): void => {
      if (!failed) return;
      fail(failed);
      throw notRun(failed);
    };
    const failedBefore = await this.#earlierFailure(demand);
    // Even one that is not going to run belongs with the others.
    if (progress.lease) task.place(progress.lease.on);
    if (task.signal.aborted && failedBefore) fail(failedBefore);
    task.signal.throwIfAborted();
    stopFor(failedBefore);
    const lease = await (progress.leasing ??= this.#preparedHost(demand, task));
    task.place(lease.on);
    this.#work.notify({ type: "placed", task: task.id, host: lease.name });
    for (const group of this.#running(demand.groups)) turns.use(await group.turn(task.signal));
    const earlier = this.#earlierAttempt(demand, lease);
    if (earlier) return void stopFor(await earlier.ending);
    for (const group of groups) group.startClock();
    const exit = await this.#work.run(lease, task);
    const outcome = outcomeOfExit(exit, undefined);
    task.endPhase(outcome);
    if (outcome.status !== "complete") fail(demand.name);
    return exit;
  }

  #running(groups: readonly GroupLimits[]): TaskGroup[] {
    return groups.map((group) => {
      if (!this.#groups.has(group)) this.#groups.set(group, new TaskGroup(group));
      return this.#groups.get(group)!;
    });
  }

  /** Waits for the stage before the task's. The engine starts tasks in order, so that one has begun. */
  async #earlierFailure({ chain, stage }: Demand<L>): Promise<string | undefined> {
    const before = this.#chains.get(chain)!.demands.filter((other) => other.stage === stage - 1);
    return (await Promise.all(before.map((other) => this.#endings.get(other)!.promise))).find(Boolean);
  }

  /** The run on this host that stands for the task's own. Without one, the task's is noted for others. */
  #earlierAttempt(demand: Demand<L>, lease: L): Attempt | undefined {
    const attempts = this.#attempts.get(lease) ?? new Map<string, Attempt>();
    this.#attempts.set(lease, attempts);
    const { key, isDependency } = demand;
    const earlier = attempts.get(key);
    if (!earlier || !isDependency && !earlier.spare) {
      return void attempts.set(key, { ending: this.#endings.get(demand)!.promise, spare: isDependency });
    }
    earlier.spare &&= isDependency;
    return earlier;
  }

  /** Nothing has been sent yet, so a task whose host cannot be prepared may still take another. */
  async #preparedHost(demand: Demand<L>, task: TaskContext): Promise<L> {
    const { limits, spread, hosts, notify } = this.#work;
    const progress = this.#chains.get(demand.chain)!;
    for (const group of this.#running([...demand.chain.groups, limits])) {
      progress.turns.use(await group.turn(task.signal));
    }
    while (true) {
      const lease = await this.#pool.take(demand.chain, task);
      this.#occupied.set(lease, (this.#occupied.get(lease) ?? 0) + 1);
      task.place(lease.on);
      notify({ type: "placed", task: task.id, host: lease.name });
      progress.lease = lease;
      try {
        await this.#work.prepare(lease, task);
        this.#unplaced.delete(demand.chain);
        return lease;
      } catch (thrown) {
        if (!spread || !this.#pool.hostOf(lease) || hosts.length === 1 || task.signal.aborted) throw thrown;
        progress.lease = undefined;
        this.#leave(lease);
        const error = toFailure(thrown);
        task.endPhase({ status: "failed", error });
        notify({ type: "passed-over", host: lease.name, error });
        await this.#releaseIdleHosts(task);
      }
    }
  }

  /** Gives the failure of what follows on a host that is now let go. */
  #endChain(chain: TaskChain<L>, task: TaskContext): Promise<AstuError | undefined> {
    const { lease, turns } = this.#chains.get(chain)!;
    this.#unplaced.delete(chain);
    if (lease) this.#leave(lease);
    turns.dispose();
    return this.#releaseIdleHosts(task);
  }

  #leave(lease: L): void {
    this.#occupied.set(lease, this.#occupied.get(lease)! - 1);
    this.#pool.giveBack(lease);
  }

  /** A host is let go as soon as nothing more can run on it, so that others need not wait for the slowest task. */
  async #releaseIdleHosts(task: TaskContext): Promise<AstuError | undefined> {
    const idle = [...this.#occupied]
      .filter(([lease, chains]) => chains === 0 && (lease.broken || !this.#isWanted(lease)));
    for (const [lease] of idle) this.#occupied.delete(lease);
    let failure: AstuError | undefined;
    for (const [lease] of idle) {
      const error = await this.#work.afterHost(lease, task);
      failure ??= error;
      task.endPhase({ status: "complete" });
      await lease.close();
    }
    return failure;
  }

  /** Two runs that each kept a host which they had finished with could wait for each other's. */
  #isWanted(lease: L): boolean {
    const host = this.#pool.hostOf(lease);
    return this.#unplaced.values().some(({ hosts, mayFallBack }) =>
      host ? hosts.includes(host) : mayFallBack || hosts.length === 0
    );
  }
}

function notRun(failed: string): AstuError {
  return new AstuError("CANCELED", `not run, as ${failed} failed`);
}

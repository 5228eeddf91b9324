import { AstuError, toFailure } from "../../base/error.ts";
import type { Exit } from "../../drivers/driver.ts";
import type { Action, TaskContext } from "../../engine/action.ts";
import { outcomeOfError, outcomeOfExit } from "../../engine/outcome.ts";
import { Pulls } from "./pulls.ts";
import { runPiece } from "./run_piece.ts";
import { RunningScope } from "./running_scope.ts";
import type { RunSettings, Seat } from "./seat.ts";
import { hostsFor, Seating } from "./seating.ts";
import type { Chain, Piece, Scope } from "./work.ts";

/** The action whose task N is the work's Nth piece: take a host, prepare it, run, pull, release. */
export function workflowAction(name: string, command: string, settings: RunSettings): Action {
  const workflow = new Workflow(settings);
  let count = 0;
  return {
    barriers: settings.work.stages.map(({ length }) => count += length),
    name,
    command,
    fields: ["stdout", "stderr", "exitcode", "error"],
    stdin: "none",
    options: { root: settings.project.root },
    interactive: true,
    preview: () => command,
    perform: (task) => workflow.perform(task),
    cleanUp: () => workflow.cleanUp(),
  };
}

/** How far a chain has got. */
interface Progress {
  readonly pieces: readonly Piece[];
  /** Those that have yet to end. */
  left: number;
  readonly ran: Piece[];
  seating?: Promise<Seat>;
  seat?: Seat;
  /** Its turns in the groups above it. */
  readonly turns: DisposableStack;
}

/** One run of a task on a host. */
interface Attempt {
  /** The name of the piece that failed, if any did. */
  readonly ending: Promise<string | undefined>;
  /** No subtask has yet taken it for its own. */
  spare: boolean;
}

/** What a piece holds from its start until its pulls are made. */
interface Course {
  readonly scopes: readonly RunningScope[];
  readonly turns: DisposableStack;
  /** Notes the name of the piece whose failure ends this one. The first counts. */
  fail(name: string): void;
}

class Workflow {
  readonly #settings: RunSettings;
  readonly #pieces: readonly Piece[];
  readonly #seating: Seating;
  readonly #pulls: Pulls;
  readonly #scopes = new Map<Scope, RunningScope>();
  readonly #chains = new Map<Chain, Progress>();
  /** Each gives the name of the piece whose failure ended it, if one did. */
  readonly #endings = new Map<Piece, PromiseWithResolvers<string | undefined>>();
  readonly #attempts = new Map<Seat, Map<string, Attempt>>();
  /** The seats that have yet to be given up, each with how many chains are on it. */
  readonly #occupied = new Map<Seat, number>();
  /** The chains that may still ask for a seat. */
  readonly #unseated: Set<Chain>;
  /** How many pieces have yet to end, with their pulls. */
  #left: number;

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.#pieces = settings.work.stages.flat();
    this.#left = this.#pieces.length;
    this.#seating = new Seating(settings);
    this.#pulls = new Pulls(settings);
    for (const piece of this.#pieces) this.#endings.set(piece, Promise.withResolvers());
    for (const [chain, pieces] of Map.groupBy(this.#pieces, ({ chain }) => chain)) {
      this.#chains.set(chain, { pieces, left: pieces.length, ran: [], turns: new DisposableStack() });
    }
    this.#unseated = new Set(this.#chains.keys());
  }

  async perform(task: TaskContext): Promise<Exit | undefined> {
    const piece = this.#pieces[task.id - 1];
    const progress = this.#chains.get(piece.chain)!;
    const scopes = this.#running([...piece.scopes, ...piece.chain.scopes, this.#settings.work]);
    const stoppable = { ...task, signal: AbortSignal.any([task.signal, ...scopes.map(({ signal }) => signal)]) };
    let failed: string | undefined;
    const fail = (name: string): void => {
      failed ??= name;
      for (const scope of scopes) scope.noteFailure(failed);
    };
    let exit: Exit | undefined;
    let error: unknown;
    let pullError: AstuError | undefined;
    {
      // Its failure is noted, and its results are pulled, before its turn passes to another.
      using turns = new DisposableStack();
      try {
        exit = await this.#run(piece, stoppable, { scopes, turns, fail });
      } catch (thrown) {
        error = thrown;
        task.endPhase(outcomeOfError(thrown, progress.seat?.used === true));
        fail(piece.name);
      }
      pullError = await this.#pulls.afterPiece(piece, progress.ran, progress.seat, task);
      if (pullError) fail(piece.name);
    }
    this.#endings.get(piece)!.resolve(failed);
    // After a failure the engine still starts the chain's other pieces, so one of them is the last.
    const hostError = --progress.left === 0 ? await this.#endChain(piece.chain, task) : undefined;
    const unmatched = --this.#left === 0 ? this.#pulls.conclude(task) : undefined;
    const laterError = pullError ?? hostError ?? unmatched;
    if (error) throw error;
    if (!laterError) return exit;
    exit ??= { kind: "exited", code: 0 };
    return exit.kind === "exited" ? { ...exit, laterError } : exit;
  }

  async cleanUp(): Promise<void> {
    for (const scope of this.#scopes.values()) scope[Symbol.dispose]();
    await this.#pulls.close();
    await this.#seating.close();
  }

  async #run(piece: Piece, task: TaskContext, { scopes, turns, fail }: Course): Promise<Exit | undefined> {
    const progress = this.#chains.get(piece.chain)!;
    const stopFor = (failed: string | undefined): void => {
      if (!failed) return;
      fail(failed);
      throw notRun(failed);
    };
    const failedBefore = await this.#earlierFailure(piece);
    // Even one that is not going to run belongs with the others.
    if (progress.seat) task.place(progress.seat.alias.on);
    if (task.signal.aborted && failedBefore) fail(failedBefore);
    task.signal.throwIfAborted();
    stopFor(failedBefore);
    const seat = await (progress.seating ??= this.#preparedSeat(piece, task));
    task.place(seat.alias.on);
    this.#settings.notify({ type: "seated", task: task.id, host: seat.host.name });
    if (piece.steps.length === 0) return void await this.#pulls.alone(seat, task);
    for (const scope of this.#running(piece.scopes)) turns.use(await scope.turn(task.signal));
    const earlier = this.#earlierAttempt(piece, seat);
    if (earlier) return void stopFor(await earlier.ending);
    for (const scope of scopes) scope.startClock();
    progress.ran.push(piece);
    const exit = await runPiece(piece, seat, task, this.#settings);
    const outcome = outcomeOfExit(exit, undefined);
    task.endPhase(outcome);
    if (outcome.status !== "complete") fail(piece.name);
    return exit;
  }

  #running(scopes: readonly Scope[]): RunningScope[] {
    return scopes.map((scope) => {
      if (!this.#scopes.has(scope)) this.#scopes.set(scope, new RunningScope(scope));
      return this.#scopes.get(scope)!;
    });
  }

  /** Waits for the stage before the piece's. The engine starts tasks in order, so that one has begun. */
  async #earlierFailure({ chain, stage }: Piece): Promise<string | undefined> {
    const before = this.#chains.get(chain)!.pieces.filter((other) => other.stage === stage - 1);
    return (await Promise.all(before.map((other) => this.#endings.get(other)!.promise))).find(Boolean);
  }

  /** The run on this host that stands for the piece's own. Without one, the piece's is noted for others. */
  #earlierAttempt(piece: Piece, seat: Seat): Attempt | undefined {
    const attempts = this.#attempts.get(seat) ?? new Map<string, Attempt>();
    this.#attempts.set(seat, attempts);
    const key = JSON.stringify([piece.name, piece.steps]);
    const isDependency = piece.kind === "dependency";
    const earlier = attempts.get(key);
    if (!earlier || !isDependency && !earlier.spare) {
      return void attempts.set(key, { ending: this.#endings.get(piece)!.promise, spare: isDependency });
    }
    earlier.spare &&= isDependency;
    return earlier;
  }

  /** Nothing has been sent yet, so a subtask whose host cannot be prepared may still take another. */
  async #preparedSeat(piece: Piece, task: TaskContext): Promise<Seat> {
    const { work, local, hosts, notify } = this.#settings;
    const progress = this.#chains.get(piece.chain)!;
    for (const scope of this.#running([...piece.chain.scopes, work])) progress.turns.use(await scope.turn(task.signal));
    while (true) {
      const seat = await this.#seating.take(piece.chain, task);
      this.#occupied.set(seat, (this.#occupied.get(seat) ?? 0) + 1);
      task.place(seat.alias.on);
      notify({ type: "seated", task: task.id, host: seat.host.name });
      progress.seat = seat;
      try {
        await seat.prepare(piece, task);
        this.#unseated.delete(piece.chain);
        return seat;
      } catch (thrown) {
        if (!work.spread || seat.host === local || hosts.length === 1 || task.signal.aborted) throw thrown;
        progress.seat = undefined;
        this.#leave(seat);
        const error = toFailure(thrown);
        task.endPhase({ status: "failed", error });
        notify({ type: "passed-over", host: seat.host.name, error });
        await this.#giveUpIdleSeats(task);
      }
    }
  }

  /** Gives the failure of a pull from a host that is now let go. */
  #endChain(chain: Chain, task: TaskContext): Promise<AstuError | undefined> {
    const { seat, turns } = this.#chains.get(chain)!;
    this.#unseated.delete(chain);
    if (seat) this.#leave(seat);
    turns.dispose();
    return this.#giveUpIdleSeats(task);
  }

  #leave(seat: Seat): void {
    this.#occupied.set(seat, this.#occupied.get(seat)! - 1);
    this.#seating.giveBack(seat);
  }

  /** A host is let go as soon as nothing more can run on it, so that others need not wait for the slowest subtask. */
  async #giveUpIdleSeats(task: TaskContext): Promise<AstuError | undefined> {
    const idle = [...this.#occupied]
      .filter(([seat, chains]) => chains === 0 && (seat.broken || !this.#isWanted(seat)));
    for (const [seat] of idle) this.#occupied.delete(seat);
    let failure: AstuError | undefined;
    for (const [seat] of idle) {
      const error = await this.#pulls.afterHost(seat, task);
      failure ??= error;
      task.endPhase({ status: "complete" });
      seat.used = false;
      await seat.close();
    }
    return failure;
  }

  /** Two runs that each kept a host which they had finished with could wait for each other's. */
  #isWanted({ host }: Seat): boolean {
    return this.#unseated.values().some((chain) => hostsFor(chain, [host]).length > 0);
  }
}

function notRun(failed: string): AstuError {
  return new AstuError("CANCELED", `not run, as ${failed} failed`);
}

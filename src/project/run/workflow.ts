import { AstuError, toFailure } from "../../base/error.ts";
import { startTimer } from "../../base/timer.ts";
import type { Exit } from "../../drivers/driver.ts";
import type { Action, TaskContext } from "../../engine/action.ts";
import { outcomeOfError, outcomeOfExit } from "../../engine/outcome.ts";
import { runPiece, timedOut } from "./run_piece.ts";
import type { RunSettings, Seat } from "./seat.ts";
import { hostsFor, Seating } from "./seating.ts";
import type { Piece } from "./work.ts";

/** The action whose task N is the work's Nth piece: take a host, prepare it, run, pull, release. */
export function workflowAction(name: string, command: string, settings: RunSettings): Action {
  const workflow = new Workflow(settings);
  return {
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

class Workflow {
  readonly #settings: RunSettings;
  readonly #pieces: readonly Piece[];
  readonly #seating: Seating;
  readonly #stop = new AbortController();
  readonly #failed = new Set<string>();
  /** The seats that have yet to be given up, each with how many pieces are on it. */
  readonly #occupied = new Map<Seat, number>();
  /** The tasks that may still ask for a seat. */
  readonly #unseated: Set<number>;
  #sharedSeat?: Promise<Seat>;
  #cancelTimeout?: () => void;

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.#pieces = settings.work.stages.flat();
    this.#seating = new Seating(settings);
    this.#unseated = new Set(this.#pieces.map((_, index) => index + 1));
  }

  async perform(task: TaskContext): Promise<Exit | undefined> {
    const piece = this.#pieces[task.id - 1];
    const stoppable = { ...task, signal: AbortSignal.any([task.signal, this.#stop.signal]) };
    let seat: Seat | undefined;
    try {
      // Even one that is not going to run belongs with the others.
      const [shared] = this.#settings.work.spread ? [] : this.#occupied.keys();
      if (shared) task.place(shared.alias.on);
      stoppable.signal.throwIfAborted();
      const unmet = [...piece.needs].find((name) => this.#failed.has(name));
      if (unmet) throw new AstuError("CANCELED", `not run, as ${unmet} failed`);
      seat = await this.#preparedSeat(piece, stoppable);
      if (piece.steps.length === 0) return void await seat.pull(task);
      this.#startTimeout();
      const exit = await runPiece(piece, seat, stoppable, this.#settings);
      const outcome = outcomeOfExit(exit, undefined);
      task.endPhase(outcome);
      if (outcome.status !== "complete") this.#noteFailure(piece);
      return exit;
    } catch (error) {
      task.endPhase(outcomeOfError(error, seat?.used === true));
      this.#noteFailure(piece);
      throw error;
    } finally {
      this.#unseated.delete(task.id);
      if (seat) this.#leave(seat);
      await this.#giveUpIdleSeats(task);
    }
  }

  async cleanUp(): Promise<void> {
    this.#cancelTimeout?.();
    await this.#seating.close();
  }

  /** Nothing has been sent yet, so a subtask whose host cannot be prepared may still take another. */
  async #preparedSeat(piece: Piece, task: TaskContext): Promise<Seat> {
    const { work: { spread }, local, hosts, notify } = this.#settings;
    while (true) {
      const seat = await (spread ? this.#seating.take(piece, task) : this.#sharedSeat ??= this.#seating.take({
        hosts: this.#pieces.flatMap(({ hosts }) => hosts),
      }, task));
      this.#occupied.set(seat, (this.#occupied.get(seat) ?? 0) + 1);
      task.place(seat.alias.on);
      notify({ type: "seated", task: task.id, host: seat.host.name });
      try {
        await seat.prepare(piece, task);
        this.#unseated.delete(task.id);
        return seat;
      } catch (thrown) {
        this.#leave(seat);
        if (!spread || seat.host === local || hosts.length === 1 || task.signal.aborted) throw thrown;
        const error = toFailure(thrown);
        task.endPhase({ status: "failed", error });
        notify({ type: "passed-over", host: seat.host.name, error });
        await this.#giveUpIdleSeats(task);
      }
    }
  }

  #leave(seat: Seat): void {
    this.#occupied.set(seat, this.#occupied.get(seat)! - 1);
    this.#seating.giveBack(seat);
  }

  /** A host is let go as soon as nothing more can run on it, so that others need not wait for the slowest subtask. */
  async #giveUpIdleSeats(task: TaskContext): Promise<void> {
    const idle = [...this.#occupied]
      .filter(([seat, pieces]) => pieces === 0 && (seat.broken || !this.#isWanted(seat)));
    for (const [seat] of idle) this.#occupied.delete(seat);
    for (const [seat] of idle) {
      try {
        if (seat.used && !task.signal.aborted) await seat.pull(task);
        task.endPhase({ status: "complete" });
      } catch (thrown) {
        const error = toFailure(thrown);
        task.endPhase({ status: "failed", error });
        this.#settings.notify({ type: "trouble", error });
      }
      seat.used = false;
      await seat.close();
    }
  }

  /** Two runs that each kept a host which they had finished with could wait for each other's. */
  #isWanted({ host }: Seat): boolean {
    return this.#unseated.values()
      .some((id) => !this.#settings.work.spread || hostsFor(this.#pieces[id - 1], [host]).length > 0);
  }

  #noteFailure({ name }: Piece): void {
    this.#failed.add(name);
    if (this.#settings.work.failFast) this.#stop.abort(new AstuError("CANCELED", `stopped, as ${name} failed`));
  }

  #startTimeout(): void {
    const { name, timeoutMs } = this.#settings.work;
    if (timeoutMs) this.#cancelTimeout ??= startTimer(timeoutMs, () => this.#stop.abort(timedOut(name, timeoutMs)));
  }
}

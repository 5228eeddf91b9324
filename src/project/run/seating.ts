import { formatDuration } from "../../base/duration.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import { sleep } from "../../base/timer.ts";
import type { TaskContext } from "../../engine/action.ts";
import { type Host, isCalled } from "../host.ts";
import { reach, type Reached } from "../reach.ts";
import { type RunSettings, Seat } from "./seat.ts";
import type { Chain } from "./work.ts";

/** Between tries of a busy host, on average. Waiters that came together must not all come back together. */
const RETRY_MS = 600;

type State =
  | { readonly is: "untried" | "claiming" }
  | { readonly is: "busy"; readonly reached: Reached; readonly holder: string; readonly retryAt: number }
  | { readonly is: "ours"; readonly seat: Seat; inUse: boolean }
  | { readonly is: "out"; readonly error: AstuError };

/** The hosts that a piece may run on. */
export function hostsFor({ hosts: lists }: Pick<Chain, "hosts">, hosts: readonly Host[]): Host[] {
  return hosts.filter((host) => lists.every((names) => names.some((name) => isCalled(host, name))));
}

/** Finds a host for each who asks: one that this run holds and is not using, else the first whose lock is free. */
export class Seating {
  readonly #settings: RunSettings;
  readonly #states: Map<Host, State>;
  readonly #seats = new Set<Seat>();
  #changed = new AbortController();
  #local?: Seat;
  #toldOfWait = false;

  constructor(settings: RunSettings) {
    this.#settings = settings;
    this.#states = new Map(settings.hosts.map((host) => [host, { is: "untried" }]));
  }

  async take(piece: Pick<Chain, "hosts">, task: TaskContext): Promise<Seat> {
    const { hosts, project: { lock }, fallback, notify } = this.#settings;
    if (hosts.length === 0) return await this.#here(task);
    const allowed = hostsFor(piece, hosts);
    const limitMs = allowed.length > 1 ? lock.waitTimeoutMs : lock.timeoutMs;
    let waitingSince: number | undefined;
    while (true) {
      const changed = this.#changed.signal;
      for (const host of allowed) {
        task.signal.throwIfAborted();
        const seat = this.#idle(allowed) ?? await this.#claim(host, task);
        if (seat) return seat;
      }
      const states = allowed.map((host) => this.#states.get(host)!);
      const busy = allowed.flatMap((host, index) => {
        const state = states[index];
        return state.is === "busy" ? [`${host.name} is held by ${state.holder}`] : [];
      });
      if (states.some(({ is }) => is === "ours")) waitingSince = undefined;
      else if (states.every(({ is }) => is === "busy" || is === "out")) {
        // A task that names its hosts means them, and half a group must not run here for a fault on a host.
        if (fallback && piece.hosts.length === 0 && (this.#local || this.#seats.size === 0)) {
          if (!this.#local) notify({ type: "falling-back", why: busy.length > 0 ? "busy" : "unreachable" });
          return await this.#here(task);
        }
        if (busy.length === 0) throw this.#noneLeft(allowed);
        if (waitingSince === undefined && allowed.length > 1) {
          // The host that was tried last may be one that is down.
          task.place(states.find((state) => state.is === "busy")!.reached.alias.on);
          task.phases.enter("lock");
        }
        waitingSince ??= performance.now();
        if (performance.now() - waitingSince >= limitMs) throw allBusy(busy, limitMs, allowed.length);
        if (!this.#toldOfWait) notify({ type: "waiting", busy, limitMs });
        this.#toldOfWait = true;
      }
      await sleep(RETRY_MS / 4, AbortSignal.any([changed, task.signal]));
    }
  }

  /** Lets another piece have the seat, unless it has broken. */
  giveBack(seat: Seat): void {
    const state = this.#states.get(seat.host);
    if (state?.is !== "ours") return;
    state.inUse = false;
    this.#set(seat.host, seat.broken ? { is: "out", error: seat.broken } : state);
  }

  /** Releases every lock, and closes every connection. */
  async close(): Promise<void> {
    const waitedAt = [...this.#states.values()].filter((state) => state.is === "busy");
    await Promise.allSettled([
      ...Array.from(this.#seats, (seat) => seat.close()),
      ...waitedAt.map(({ reached }) => reached.session[Symbol.asyncDispose]()),
    ]);
  }

  #idle(allowed: readonly Host[]): Seat | undefined {
    for (const host of allowed) {
      const state = this.#states.get(host)!;
      if (state.is !== "ours" || state.inUse) continue;
      if (state.seat.broken) this.#set(host, { is: "out", error: state.seat.broken });
      else {
        state.inUse = true;
        return state.seat;
      }
    }
  }

  async #claim(host: Host, task: TaskContext): Promise<Seat | undefined> {
    const state = this.#states.get(host)!;
    if (state.is !== "untried" && !(state.is === "busy" && state.retryAt <= performance.now())) return undefined;
    this.#states.set(host, { is: "claiming" });
    let reached = state.is === "busy" ? state.reached : undefined;
    try {
      if (!reached) {
        reached = await reach(host, this.#settings.probeTimeoutMs, task);
        if (this.#settings.lock) task.phases.enter("lock");
      }
      const seat = await Seat.claim(host, reached, this.#settings, task.signal);
      if (seat instanceof Seat) {
        this.#seats.add(seat);
        this.#set(host, { is: "ours", seat, inUse: true });
        return seat;
      }
      const retryAt = performance.now() + RETRY_MS * (0.5 + Math.random());
      this.#set(host, { is: "busy", reached, holder: seat.holder, retryAt });
    } catch (thrown) {
      await reached?.session[Symbol.asyncDispose]();
      // A connection that broke during the wait says nothing of a new one.
      const again = task.signal.aborted || state.is === "busy";
      const error = toAstuError(thrown);
      this.#set(host, again ? { is: "untried" } : { is: "out", error });
      task.signal.throwIfAborted();
      if (again) return undefined;
      task.endPhase({ status: "failed", error });
      if (this.#states.size > 1 || this.#settings.fallback) {
        this.#settings.notify({ type: "passed-over", host: host.name, error });
      }
    }
  }

  async #here(task: TaskContext): Promise<Seat> {
    const { local } = this.#settings;
    const session = await task.driver.open({ kind: "local" }, task.phases, task.signal);
    this.#local ??= new Seat(local, { session, alias: local.aliases[0] }, this.#settings);
    this.#seats.add(this.#local);
    return this.#local;
  }

  #noneLeft(allowed: readonly Host[]): AstuError {
    const out = allowed.flatMap((host) => {
      const state = this.#states.get(host)!;
      return state.is === "out" ? [{ host, error: state.error }] : [];
    });
    if (out.length === 1) return out[0].error;
    const each = out.map(({ host, error }) => `${host.name}: ${error.message}`);
    return new AstuError(out[0].error.code, "no host can be used", {
      suggestion: [...each, "'astu project doctor' checks each. --local runs on this machine."].join("\n"),
    });
  }

  #set(host: Host, state: State): void {
    this.#states.set(host, state);
    this.#changed.abort();
    this.#changed = new AbortController();
  }
}

function allBusy(busy: readonly string[], limitMs: number, hostCount: number): AstuError {
  const setting = hostCount > 1 ? "lock.wait_timeout" : "lock.timeout";
  return new AstuError("LOCK_HELD", `no host came free within ${formatDuration(limitMs)}`, {
    suggestion: [...busy, `Try again, or raise ${setting}. 'astu project unlock' frees a lock that nobody uses.`]
      .join("\n"),
  });
}

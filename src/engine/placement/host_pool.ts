import { formatDuration } from "../../base/time/duration.ts";
import { AstuError, toAstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import type { TaskContext } from "../action.ts";
import type { BusyHost, Candidate, HostLease, PlacedWork, TaskChain } from "./demand.ts";

/** Between tries of a busy host, on average. Waiters that came together must not all come back together. */
const RETRY_MS = 600;

type State<L extends HostLease> =
  | { readonly is: "untried" | "claiming" }
  | { readonly is: "busy"; readonly busy: BusyHost<L>; readonly retryAt: number }
  | { readonly is: "ours"; readonly lease: L; inUse: boolean }
  | { readonly is: "out"; readonly error: AstuError };

/** Finds a host for each who asks: one that this job holds and is not using, else the first that is free. */
export class HostPool<L extends HostLease> {
  readonly #work: PlacedWork<L>;
  readonly #states: Map<Candidate<L>, State<L>>;
  readonly #leases = new Map<L, Candidate<L>>();
  #changed = new AbortController();
  #fallback?: L;
  #toldOfWait = false;

  constructor(work: PlacedWork<L>) {
    this.#work = work;
    this.#states = new Map(work.hosts.map((host) => [host, { is: "untried" }]));
  }

  async take({ hosts, mayFallBack, patience }: TaskChain<L>, task: TaskContext): Promise<L> {
    const { notify } = this.#work;
    if (hosts.length === 0) return await this.#fallBack(task);
    let waitingSince: number | undefined;
    while (true) {
      const changed = this.#changed.signal;
      for (const host of hosts) {
        task.signal.throwIfAborted();
        const lease = this.#idle(hosts) ?? await this.#claim(host, mayFallBack, task);
        if (lease) return lease;
      }
      const states = hosts.map((host) => this.#states.get(host)!);
      const busy = states.flatMap((state, at) =>
        state.is === "busy" ? [`${hosts[at].name} is held by ${state.busy.holder}`] : []
      );
      if (states.some(({ is }) => is === "ours")) waitingSince = undefined;
      else if (states.every(({ is }) => is === "busy" || is === "out")) {
        // Half a group must not run here for a fault on a host.
        if (mayFallBack && (this.#fallback || this.#leases.size === 0)) {
          if (!this.#fallback) notify({ type: "falling-back", why: busy.length > 0 ? "busy" : "unreachable" });
          return await this.#fallBack(task);
        }
        if (busy.length === 0) throw this.#noneLeft(hosts);
        if (waitingSince === undefined && hosts.length > 1) {
          // The host that was tried last may be one that is down.
          task.place(states.find((state) => state.is === "busy")!.busy.on);
          task.phases.enter("lock");
        }
        waitingSince ??= performance.now();
        if (performance.now() - waitingSince >= patience.milliseconds) throw allBusy(busy, patience);
        if (!this.#toldOfWait) notify({ type: "waiting", busy, limitMs: patience.milliseconds });
        this.#toldOfWait = true;
      }
      await sleep(RETRY_MS / 4, AbortSignal.any([changed, task.signal]));
    }
  }

  /** The fallback is none of them. */
  hostOf(lease: L): Candidate<L> | undefined {
    return this.#leases.get(lease);
  }

  /** Lets another chain have the host, unless it has broken. */
  giveBack(lease: L): void {
    const host = this.hostOf(lease);
    const state = host && this.#states.get(host);
    if (!host || state?.is !== "ours") return;
    state.inUse = false;
    this.#set(host, lease.broken ? { is: "out", error: lease.broken } : state);
  }

  /** Lets go of every host, and closes every connection. */
  async close(): Promise<void> {
    const waitedAt = [...this.#states.values()].filter((state) => state.is === "busy");
    await Promise.allSettled([
      ...[...this.#leases.keys(), this.#fallback].map((lease) => lease?.close()),
      ...waitedAt.map(({ busy }) => busy[Symbol.asyncDispose]()),
    ]);
  }

  #idle(hosts: readonly Candidate<L>[]): L | undefined {
    for (const host of hosts) {
      const state = this.#states.get(host)!;
      if (state.is !== "ours" || state.inUse) continue;
      if (state.lease.broken) this.#set(host, { is: "out", error: state.lease.broken });
      else {
        state.inUse = true;
        return state.lease;
      }
    }
  }

  async #claim(host: Candidate<L>, mayFallBack: boolean, task: TaskContext): Promise<L | undefined> {
    const state = this.#states.get(host)!;
    if (state.is !== "untried" && !(state.is === "busy" && state.retryAt <= performance.now())) return undefined;
    this.#states.set(host, { is: "claiming" });
    try {
      const answer = await (state.is === "busy" ? state.busy : host).claim(task);
      if (!("holder" in answer)) {
        this.#leases.set(answer, host);
        this.#set(host, { is: "ours", lease: answer, inUse: true });
        return answer;
      }
      this.#set(host, { is: "busy", busy: answer, retryAt: performance.now() + RETRY_MS * (0.5 + Math.random()) });
    } catch (thrown) {
      // A connection that broke during the wait says nothing of a new one.
      const again = task.signal.aborted || state.is === "busy";
      const error = toAstuError(thrown);
      this.#set(host, again ? { is: "untried" } : { is: "out", error });
      task.signal.throwIfAborted();
      if (again) return undefined;
      task.endPhase({ status: "failed", error });
      if (this.#states.size > 1 || mayFallBack) this.#work.notify({ type: "passed-over", host: host.name, error });
    }
  }

  async #fallBack(task: TaskContext): Promise<L> {
    const lease = await this.#work.fallback(task);
    return this.#fallback ??= lease;
  }

  #noneLeft(hosts: readonly Candidate<L>[]): AstuError {
    const out = hosts.flatMap((host) => {
      const state = this.#states.get(host)!;
      return state.is === "out" ? [{ host, error: state.error }] : [];
    });
    if (out.length === 1) return out[0].error;
    const each = out.map(({ host, error }) => `${host.name}: ${error.message}`);
    return new AstuError(out[0].error.code, "no host can be used", {
      suggestion: [...each, "'astu project doctor' checks each. --local runs on this machine."].join("\n"),
    });
  }

  #set(host: Candidate<L>, state: State<L>): void {
    this.#states.set(host, state);
    this.#changed.abort();
    this.#changed = new AbortController();
  }
}

function allBusy(busy: readonly string[], { milliseconds, setting }: TaskChain<HostLease>["patience"]): AstuError {
  return new AstuError("LOCK_HELD", `no host came free within ${formatDuration(milliseconds)}`, {
    suggestion: [...busy, `Try again, or raise ${setting}. 'astu project unlock' frees a lock that nobody uses.`]
      .join("\n"),
  });
}

import { basename } from "node:path";
import { AstuError } from "../../base/error.ts";
import { type Blueprint, drawUp } from "../blueprint.ts";
import type { GuestLink } from "../guest/link.ts";
import { diskFailure, type VmHome } from "../home.ts";
import type { Image } from "../images/image.ts";
import { type Instance, stopped } from "../instance.ts";
import { type NewMachine, newMachine } from "../new_machine.ts";
import { checkSnapshotName, DEFAULT_SNAPSHOT, type MachineOptions } from "../options.ts";
import { NAT } from "../qemu/arguments.ts";
import { GuestCalls } from "./guest_calls.ts";
import type { Machine } from "./machine.ts";
import type { Seat } from "./pool_network.ts";
import { Turns } from "./turns.ts";

export interface MachinePlan {
  readonly name: string;
  readonly image: Image;
  readonly options: MachineOptions;
  readonly home: VmHome;
  readonly signal?: AbortSignal;
  /** Its place on a pool's network. */
  readonly seat?: Seat;
}

/** A machine of the library. What starts, stops or saves it takes turns. */
export class OwnedMachine extends GuestCalls implements Machine {
  readonly name: string;
  readonly #plan: MachinePlan;
  readonly #turns = new Turns();
  readonly #ended = new AbortController();
  #blueprint?: Blueprint;
  #made?: NewMachine;
  #kept?: string;
  #disposed?: Promise<void>;

  constructor(plan: MachinePlan) {
    super();
    this.name = plan.name;
    this.#plan = plan;
  }

  get folder(): string | undefined {
    return this.#kept ?? this.#made?.folder.path;
  }

  /** A pool passes a signal, to give up when another member has failed. */
  init(signal?: AbortSignal): Promise<void> {
    return this.#change([this.#plan.signal, signal], (stop) => this.#create(stop));
  }

  spawn(signal?: AbortSignal): Promise<void> {
    return this.#change([this.#plan.signal, signal], async (stop) => {
      const instance = this.#made?.instance;
      if (!instance) await this.#create(stop);
      else if (instance.ownsQemu) await instance.ready(stop);
      else await this.#rejoin(instance, stop, () => instance.start({ kind: "boot" }, stop));
    });
  }

  shutdown(): Promise<void> {
    return this.#turns.take(async () => {
      await this.#plan.seat?.leave();
      await this.#made?.instance.shutdown(this.#ended.signal);
    });
  }

  isRunning(): boolean {
    return this.#made?.instance.ownsQemu ?? false;
  }

  getIp(): string {
    return this.#plan.seat?.address ?? NAT.address;
  }

  snapshot(name: string = DEFAULT_SNAPSHOT): Promise<void> {
    return this.#change([], (stop) => {
      checkSnapshotName(name);
      return this.#instance().snapshot(name, stop);
    });
  }

  restore(name: string = DEFAULT_SNAPSHOT): Promise<void> {
    return this.#change([], async (stop) => {
      const instance = this.#instance();
      const tag = await instance.findSnapshot(name);
      await this.#rejoin(instance, stop, () => instance.restore(tag, stop));
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#ended.abort(new AstuError("CANCELED", "the machine has been disposed of"));
    return this.#disposed ??= this.#turns.take(async () => {
      await using _blueprint = this.#blueprint;
      await using made = this.#made;
      this.#made = undefined;
      await this.#plan.seat?.leave();
      if (!made || this.#plan.options.clear !== false) return;
      const { home } = this.#plan;
      const kept = `${home.make(home.kept)}/${this.name}-${basename(made.folder.path)}`;
      await made.instance[Symbol.asyncDispose]();
      await made.folder.moveTo(kept);
      this.#kept = kept;
    });
  }

  protected currentLink(): GuestLink {
    if (!this.isRunning()) throw stopped();
    return this.#instance().link;
  }

  #instance(): Instance {
    if (!this.#made) throw stopped();
    return this.#made.instance;
  }

  #change(signals: readonly (AbortSignal | undefined)[], work: (stop: AbortSignal) => Promise<void>): Promise<void> {
    const stop = AbortSignal.any([this.#ended.signal, ...signals].filter((one) => one !== undefined));
    return this.#turns.take(async () => {
      try {
        stop.throwIfAborted();
        await work(stop);
      } catch (error) {
        throw stop.aborted ? stop.reason : diskFailure(error);
      }
    });
  }

  async #create(signal: AbortSignal): Promise<void> {
    if (this.#made) return;
    const { name, home, image, options, seat } = this.#plan;
    this.#blueprint ??= await drawUp(home, image, options, signal);
    const made = await newMachine(name, this.#blueprint, signal);
    try {
      await seat?.join(made.instance, signal);
      this.#made = made;
    } catch (error) {
      await made[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** A machine that could not join its network is stopped, so that `spawn` never finds one that only seems ready. */
  async #rejoin(instance: Instance, signal: AbortSignal, start: () => Promise<void>): Promise<void> {
    const { seat } = this.#plan;
    try {
      await seat?.leave();
      await start();
      await seat?.join(instance, signal);
    } catch (error) {
      await instance[Symbol.asyncDispose]();
      throw error;
    }
  }
}

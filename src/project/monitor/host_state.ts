import type { Failure } from "../../base/error.ts";
import type { LockState } from "./lock_state.ts";
import type { Sample } from "./sample.ts";

export type Metric = "cpu" | "ram" | "gpu";

/** More than a terminal has columns for. */
const HISTORY = 512;

export interface Reading {
  readonly alias: string;
  readonly sample: Sample;
  readonly lock: LockState;
}

/** What is known of one host. It has a reading while it is up, an error while it is down, and at first neither. */
export class HostState {
  readonly name: string;
  /** Percentages, oldest first, with a gap for each interval that has none. */
  readonly history: Readonly<Record<Metric, (number | undefined)[]>> = { cpu: [], ram: [], gpu: [] };
  reading?: Reading;
  error?: Failure;
  /** Whether astu has stopped trying it. */
  abandoned = false;

  constructor(name: string) {
    this.name = name;
  }

  up(reading: Reading): void {
    this.reading = reading;
    this.error = undefined;
    this.advance();
  }

  down(error: Failure): void {
    this.reading = undefined;
    this.error = error;
    this.advance();
  }

  /** Adds one interval to the history. */
  advance(): void {
    const sample = this.reading?.sample;
    const figures = { cpu: sample?.cpuPercent, ram: sample?.memory?.percent, gpu: sample?.gpuPercent };
    for (const metric of ["cpu", "ram", "gpu"] as const) {
      if (this.history[metric].push(figures[metric]) > HISTORY) this.history[metric].shift();
    }
  }
}

import type { TaskWithPhases } from "../../store/queries/tasks.ts";
import { median, percentile } from "./statistics.ts";

/** How long one phase took across a job, in milliseconds. */
export interface PhaseFigures {
  readonly phase: string;
  readonly count: number;
  readonly median: number;
  readonly p95: number;
  readonly max: number;
}

export function phaseFigures(tasks: readonly TaskWithPhases[]): PhaseFigures[] {
  // A task that went through every phase gives their order.
  const phases = tasks.toSorted((a, b) => b.phases.length - a.phases.length).flatMap((task) => task.phases);
  return Array.from(Map.groupBy(phases, ({ phase }) => phase), ([phase, records]) => {
    const times = Float64Array.from(records, ({ duration }) => duration / 1000).sort();
    return {
      phase,
      count: times.length,
      median: median(times),
      p95: percentile(times, 95),
      max: percentile(times, 100),
    };
  });
}

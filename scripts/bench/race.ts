import type { Outcome, RunOptions, Sandbox } from "../../tests/support/astu.ts";
import type { Argv } from "../process.ts";
import { type Cost, measure } from "./measure.ts";

/** One way of doing a scenario's work. */
export interface Contender {
  readonly name: string;
  readonly argv: Argv;
  readonly options?: RunOptions;
  /** Throws unless the work was really done. It is not timed. */
  verify(outcome: Outcome): void | Promise<void>;
}

export interface Result extends Cost {
  readonly name: string;
}

/** Each contender's median cost. They take turns, so that a change in the machine's load falls on all of them. */
export async function race(box: Sandbox, contenders: readonly Contender[], runs: number): Promise<Result[]> {
  const costs = contenders.map((): Cost[] => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, contender] of contenders.entries()) costs[index].push(await attempt(box, contender));
  }
  return contenders.map(({ name }, index) => {
    const middle = (figure: keyof Cost) => median(costs[index].map((cost) => cost[figure]));
    return { name, wallMs: middle("wallMs"), cpuMs: middle("cpuMs"), peakMb: middle("peakMb") };
  });
}

/** The lowest of one figure, whichever result has it. */
export function best(results: readonly Result[], figure: keyof Cost): Result {
  return results.reduce((lowest, result) => result[figure] < lowest[figure] ? result : lowest);
}

async function attempt(box: Sandbox, contender: Contender): Promise<Cost> {
  const [cost, outcome] = await measure(box, contender.argv, contender.options);
  try {
    if (outcome.code !== 0) throw new Error(`it exited with ${outcome.code}`);
    await contender.verify(outcome);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : cause;
    const said = `${outcome.stdout.slice(-1000)}${outcome.stderr.slice(-1000)}`;
    throw new Error(`${contender.name} did not do the work: ${reason}\n${said}`, { cause });
  }
  return cost;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

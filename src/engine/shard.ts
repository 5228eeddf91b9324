import { createHash } from "node:crypto";
import type { JobTarget, Shard, Task } from "../store/records.ts";
import { type Plan, planTasks } from "./plan.ts";

/** Which share of a run to take. */
export interface ShardRequest {
  readonly index: number;
  readonly count: number;
  readonly name?: string;
}

/** One shard's share of a plan. */
export interface ShardPlan {
  readonly plan: Plan;
  readonly shard: Shard;
  /** Where each of its targets stands in the whole set, counted from 1. */
  readonly places: readonly number[];
}

/** The shard that a target belongs to. This must never change: shards of one run may be of different versions. */
export function shardOf(identity: string, count: number): number {
  return createHash("sha256").update(identity).digest().readUIntBE(0, 6) % count;
}

export function takeShard(whole: Plan, { index, count, name }: ShardRequest): ShardPlan {
  const { action, settings, targets } = whole;
  const params = whole.tasks.slice(0, whole.tasks.length / targets.length).map(({ param }) => param);
  const places: number[] = [];
  const tasks: Task[] = [];
  for (const [at, on] of targets.entries()) {
    if (shardOf(on.identity, count) !== index) continue;
    places.push(at + 1);
    for (const param of params) tasks.push({ id: tasks.length + 1, on, param });
  }
  const fingerprint = fingerprintOf(targets, params);
  const run = { name: name ?? null, count, fingerprint, targetCount: targets.length, taskCount: whole.tasks.length };
  return { plan: planTasks(action, settings, tasks), shard: { index, run }, places };
}

/** The targets' order is left out, since DNS gives each machine its own. */
function fingerprintOf(targets: readonly JobTarget[], params: readonly (string | undefined)[]): string {
  const identities = targets.map(({ identity }) => identity).sort();
  return createHash("sha256").update(JSON.stringify([identities, params])).digest("hex");
}

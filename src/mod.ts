/**
 * Runs a command on many targets, with the engine and the store of the `astu` command.
 *
 * ```ts
 * import { Astu } from "astu";
 *
 * await using astu = new Astu();
 * const job = await astu.run("uname -s", { targets: "web[1-3]" });
 * for (const { value, count } of job.freq("stdout")) console.log(count, value);
 * ```
 *
 * @module
 */
export { AstuError, type ErrorCode, type Failure } from "./base/error.ts";
export type { DriverSession, DriverStreams, Plugin, PluginDriver as Driver } from "./kinds/plugin/plugin.ts";
export { type Clock, StabilityDetector, type StabilityOptions } from "./engine/stability_detector.ts";
export { Astu } from "./library/astu.ts";
export type {
  AstuOptions,
  PublicTarget as Target,
  PublicTargetSet as TargetSet,
  ResolveOptions,
  Resolver,
  RunOptions,
  SshOptions,
} from "./library/options.ts";
export type {
  PublicFrequency as Frequency,
  PublicJob as Job,
  PublicJobEvent as JobEvent,
  PublicTask as Task,
  PublicTaskStatus as TaskStatus,
  TaskFilter,
  TaskOutcome,
  TaskResult,
} from "./library/results.ts";

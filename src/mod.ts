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
export type { Driver, DriverSession, DriverStreams, Plugin } from "./kinds/plugin/plugin.ts";
export { type Clock, StabilityDetector, type StabilityOptions } from "./engine/stability_detector.ts";
export { Astu } from "./library/astu.ts";
export type {
  AstuOptions,
  ResolveOptions,
  Resolver,
  RunOptions,
  SshOptions,
  Target,
  TargetSet,
} from "./library/options.ts";
export type {
  Frequency,
  Job,
  JobEvent,
  Task,
  TaskFilter,
  TaskOutcome,
  TaskResult,
  TaskStatus,
} from "./library/results.ts";

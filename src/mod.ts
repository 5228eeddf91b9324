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
export { type Clock, StabilityDetector, type StabilityOptions, type Tolerance } from "./engine/stability_detector.ts";
export { Astu } from "./library/astu.ts";
export type {
  AgainOptions,
  AstuOptions,
  GateOptions,
  JobOptions,
  PaceOptions,
  PublicPushOptions as PushOptions,
  PublicResumeOptions as ResumeOptions,
  PublicRollbackOptions as RollbackOptions,
  PublicTargetSet as TargetSet,
  PublicWaves as Waves,
  ResolveOptions,
  Resolver,
  RunOptions,
  SshOptions,
} from "./library/options.ts";
export type {
  PublicAttempt as Attempt,
  PublicFrequency as Frequency,
  PublicJob as Job,
  PublicJobEvent as JobEvent,
  PublicPhase as Phase,
  PublicTarget as Target,
  PublicTask as Task,
  PublicTaskStatus as TaskStatus,
  TaskFilter,
  TaskOutcome,
  TaskResult,
} from "./library/results.ts";

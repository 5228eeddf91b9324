import type { Secrets } from "../../base/secrets.ts";
import type { TokenValues } from "../../base/tokens.ts";
import type { Phases } from "../../drivers/driver.ts";
import type { Outcome, StreamName } from "../../store/records.ts";
import type { Actionable } from "../../targets/target.ts";
import type { JobSettings } from "../settings.ts";

/**
 * How far a process goes with a detached job.
 *
 * - `start` starts the tasks that may start now, and leaves them.
 * - `check` collects those that have ended, and `look` also stores what the others have printed. Neither starts any.
 * - `follow` stays until all have ended, and starts each as its turn comes.
 * - `cancel` stays until those that were canceled have ended, and leaves the rest alone.
 */
export type Purpose = "start" | "check" | "look" | "follow" | "cancel";

export interface HostEnd {
  readonly outcome: Outcome;
  /** How many milliseconds the command ran, where the target knows. */
  readonly elapsed?: number;
}

/** One connection's worth of work on a detached task. */
export interface HostVisit {
  readonly target: Actionable;
  readonly values: TokenValues;
  readonly phases: Phases;
  readonly secrets: Secrets;
  readonly signal: AbortSignal;
  /** The job's ID and the task's. */
  readonly name: string;
  /** Absent until the task has been sent. */
  readonly folder?: string;
  readonly purpose: Purpose;
  /** The command is to be ended, or never started. */
  readonly cancels: boolean;
  /** How much of each stream has been had. */
  readonly offsets: Readonly<Record<StreamName, number>>;
  /** What the target enforces. */
  readonly limits: Pick<JobSettings, "timeout" | "killAfter" | "maxOutput">;
  readonly stdin?: { readonly size: number; read(): AsyncIterable<Uint8Array> };
  /** The target has given a sign of life. */
  heard(): void;
  /** Stores the task as sent, with its folder. The command may start only once this has resolved. */
  willStart(folder: string): Promise<void>;
  /** The target has said that it has the command. */
  found(): void;
  /** An offset beyond those means that the target has dropped what lay between. */
  output(stream: StreamName, offset: number, bytes: Uint8Array): void | Promise<void>;
  /** Resolves once the result is on this machine's disk, and only then may the target forget it. */
  ended(end: HostEnd): Promise<void>;
}

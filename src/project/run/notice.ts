import type { Failure } from "../../base/error.ts";
import type { PlacementNotice } from "../../engine/placement/demand.ts";
import type { Host } from "../host.ts";
import type { MissingTool } from "../tools/locate.ts";
import type { Change, Invalidated } from "../sync/sync.ts";

/** What a run has to tell, beside the engine's events. `task` is the ID of the job's task. */
export type Notice =
  | PlacementNotice
  | {
    readonly type: "step";
    readonly task: number;
    readonly name: string;
    readonly number: number;
    readonly of: number;
  }
  /** Something went wrong that does not decide the exit code. */
  | { readonly type: "trouble"; readonly error: Failure }
  /** Results were not brought back, so the run fails. */
  | { readonly type: "pull-failed"; readonly error: Failure }
  | { readonly type: "warning"; readonly message: string }
  | Lack
  | Moved;

/** A tool that a task needed, and that its host's commands do not find. */
export interface Lack extends MissingTool {
  readonly type: "lack";
  readonly host: Host;
}

/** What a sync or a pull did. */
export interface Moved {
  readonly type: "moved";
  readonly way: "sync" | "pull";
  readonly host: string;
  readonly changes: readonly Change[];
  readonly cleared: readonly Invalidated[];
}

export type Notify = (notice: Notice) => void;

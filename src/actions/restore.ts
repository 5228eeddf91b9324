import { AstuError } from "../base/error.ts";
import type { Action } from "../engine/action.ts";
import { pingAction } from "./ping.ts";
import { runAction, type RunOptions } from "./run.ts";

/** The action of a stored job, from its name and the options that it gave. */
export function restoreAction(name: string, options: unknown): Action {
  switch (name) {
    case "ping":
      return pingAction();
    case "run":
      return runAction(options as RunOptions);
    default:
      throw new AstuError("USAGE", `a job of ${name} cannot be resumed`, { suggestion: "Run it again." });
  }
}

import { AstuError, toFailure } from "../base/error.ts";
import { formatDuration } from "../base/time/duration.ts";
import type { Exit } from "../drivers/driver.ts";
import type { EndedBy, Outcome } from "../store/records.ts";

/** Why the engine stops a task: something went wrong, or its output has settled. */
export type StopReason = AstuError | EndedBy;

export const CANCELED_BY_USER: AstuError = new AstuError("CANCELED", "ended by 'astu cancel'");

export function timedOut(timeout: number): AstuError {
  return new AstuError("TIMEOUT", `timed out after ${formatDuration(timeout)}`, {
    suggestion: "Allow more time with --timeout; 0 is no limit.",
  });
}

/** How a task ended, given how its command did. `stop` is why the engine stopped it, if it did. */
export function outcomeOfExit(exit: Exit | undefined, stop: StopReason | undefined): Outcome {
  switch (exit?.kind) {
    case undefined:
      return { status: "complete" };
    case "exited":
      return {
        status: exit.code === 0 && !exit.laterError ? "complete" : "failed",
        exitcode: exit.code,
        ...(exit.laterError && { error: toFailure(exit.laterError) }),
        ...(exit.leftChild && { endedBy: "exit" }),
      };
    case "signaled":
      return {
        status: "failed",
        error: { code: "COMMAND_FAILED", message: `the command was ended by ${exit.signal}` },
      };
    case "lost": {
      const message = `sent, but its end was not seen: ${exit.error.message}`;
      const suggestion = "The command may have run, or still be running. Check before you run it again.";
      return { status: "lost", error: { code: exit.error.code, message, suggestion } };
    }
    case "killed": {
      const endedBy = typeof stop === "string" ? stop : undefined;
      if (endedBy && exit.confirmed) return { status: exit.code ? "failed" : "complete", exitcode: exit.code, endedBy };
      const error = endedBy
        ? { code: "COMMAND_FAILED" as const, message: "the kill was not confirmed" }
        : toFailure(stop);
      const message = exit.confirmed ? error.message : `${error.message}; the command may still be running`;
      return { status: "failed", exitcode: exit.code, error: { ...error, message }, endedBy };
    }
  }
}

/** How a task ended whose action threw. One that astu itself stopped before it sent anything never started. */
export function outcomeOfError(thrown: unknown, sent: boolean): Outcome {
  const error = toFailure(thrown);
  const stoppedByAstu = error.code === "CANCELED" || error.code === "STORE_FAILED";
  return stoppedByAstu && !sent ? { status: "canceled" } : { status: "failed", error };
}

/** A task that may have run before, and did not get to run now, is lost still. */
export function stillLost({ error }: Outcome): Outcome {
  const message = `lost in an earlier run, and not sent again: ${error?.message ?? "canceled"}`;
  return { status: "lost", error: { code: "CANCELED", ...error, message } };
}

/** The same outcome, where these exit codes count as success in place of 0. */
export function judged(outcome: Outcome, okExit: readonly number[] | undefined): Outcome {
  if (!okExit || outcome.exitcode === undefined || outcome.error) return outcome;
  return { ...outcome, status: okExit.includes(outcome.exitcode) ? "complete" : "failed" };
}

import type { Log } from "../base/log.ts";
import { targetLabel } from "../targets/format.ts";
import type { Listener } from "./events.ts";

/** The listener that writes a line for each task to the log, and at the trace level one for each phase. */
export function logEvents(log: Log): Listener {
  return (event) => {
    if (event.type === "phase-end" && log.enabled("trace")) {
      log.write("trace", `task ${event.task.id}: ${event.phase.phase} took ${event.phase.duration} µs`);
    } else if (event.type === "task-end") {
      const { status, exitcode, error } = event.outcome;
      const level = error ? "warn" : "debug";
      if (!log.enabled(level)) return;
      const detail = error ? `, ${error.message}` : exitcode === undefined ? "" : `, exit code ${exitcode}`;
      log.write(level, `task ${event.task.id} on ${targetLabel(event.task.on.target)}: ${status}${detail}`);
    }
  };
}

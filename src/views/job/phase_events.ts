import type { Listener } from "../../engine/events.ts";
import type { Task } from "../../store/records.ts";
import { nameOf, targetUri } from "../../targets/format.ts";
import { jsonLine } from "../formats/json.ts";
import type { StreamWriter } from "../terminal/stream_writer.ts";
import { rfc3339 } from "../formats/time.ts";

/** The listener that writes one JSON line for each phase as it starts and ends. */
export function phaseEvents(writer: StreamWriter, jobId: string): Listener {
  const write = (task: Task, phase: string, at: number, members: Record<string, unknown>, more = {}): void => {
    const { id, on: { target }, param = null } = task;
    const details = { job_id: jobId, task_id: id, target: targetUri(target), param, ...more };
    const blank = { status: null, host: nameOf(target), duration_s: null, exit_code: null, error: null };
    writer.send(jsonLine({ type: "phase", phase, ...blank, ...members, details, ts: rfc3339(at) }));
  };
  return (event) => {
    if (event.type === "phase-start") write(event.task, event.phase, event.at, { status: "started" });
    if (event.type !== "phase-end") return;
    const { task, outcome, phase: { phase, startedAt, duration, error = null, output } } = event;
    const members = {
      status: outcome?.status ?? "complete",
      duration_s: duration / 1e6,
      exit_code: outcome?.exitcode ?? null,
      error,
    };
    write(task, phase, startedAt + duration, members, {
      error_code: outcome?.error?.code,
      ended_by: outcome?.endedBy,
      output,
    });
  };
}

import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Token, TokenValues } from "../base/tokens.ts";
import { type StreamName, type Task, tokenValues } from "../store/records.ts";
import { Capture } from "./capture.ts";
import type { Listener } from "./events.ts";
import type { JobSettings } from "./settings.ts";

/** The listener that stores a job's events. */
export function recorder(writer: JobWriter, { dedupe, maxOutput }: JobSettings): Listener {
  const captures = new Map<number, Partial<Record<StreamName, Capture>>>();
  return (event) => {
    const { task } = event;
    switch (event.type) {
      case "task-start":
        captures.set(task.id, {});
        return writer.start(task.id);
      case "placed":
        return writer.place(task.id, task.on);
      case "sending":
        return writer.markSent(task.id);
      case "output": {
        const streams = captures.get(task.id);
        if (!streams || event.chunk.length === 0 || writer.failed.aborted) return;
        streams[event.stream] ??= new Capture(writer.body(), valuesToDedupe(task, dedupe), maxOutput);
        return streams[event.stream]!.push(event.chunk);
      }
      case "task-end": {
        const { stdout, stderr } = captures.get(task.id) ?? {};
        captures.delete(task.id);
        const result = { ...event.outcome, phases: event.phases, stdout: stdout?.close(), stderr: stderr?.close() };
        return writer.end(task.id, result);
      }
    }
  };
}

function valuesToDedupe(task: Task, tokens: readonly Token[]): TokenValues {
  const values = tokenValues(task);
  return Object.fromEntries(tokens.map((token) => [token, values[token]]));
}

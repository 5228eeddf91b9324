import type { JobWriter } from "../store/writing/job_writer.ts";
import type { Token, TokenValues } from "../base/tokens.ts";
import { type StreamName, type Task, tokenValues } from "../store/records.ts";
import { Capture } from "./capture.ts";
import type { Listener } from "./events.ts";
import type { JobSettings } from "./settings.ts";

/** With the wait for its commit, new output can be read within half a second. */
const PUBLISH_MS = 450;

/** The listener that stores a job's events. */
export function recorder(writer: JobWriter, { dedupe, maxOutput, detach }: JobSettings): Listener {
  const captures = new Map<number, Partial<Record<StreamName, Capture>>>();
  const unpublished = new Map<Capture, () => void>();
  const publishSoon = (capture: Capture): void => {
    if (unpublished.has(capture)) return;
    unpublished.set(
      capture,
      writer.later(PUBLISH_MS, () => {
        unpublished.delete(capture);
        capture.publish();
      }),
    );
  };
  const close = (capture?: Capture) => {
    if (!capture) return;
    unpublished.get(capture)?.();
    unpublished.delete(capture);
    return capture.close();
  };
  return (event) => {
    const { task } = event;
    switch (event.type) {
      case "task-start":
        captures.set(task.id, {});
        return task.earlier ? undefined : writer.start(task.id, task.gates?.result !== undefined);
      case "placed":
        return writer.place(task.id, task.on);
      case "sending":
        return writer.markSent(task.id, event.detached);
      case "gates":
        // If astu is killed from here on, a resume has only what is stored now.
        for (const capture of Object.values(captures.get(task.id) ?? {})) capture.publish();
        return writer.noteGates(task.id, event.progress);
      case "rechecked":
        return writer.amend(task.id, event.phases, event.error);
      case "output": {
        const streams = captures.get(task.id);
        if (!streams || event.chunk.length === 0 || writer.failed.aborted) return;
        if (task.earlier && !streams.stdout && !streams.stderr) writer.discardPartial(task.id);
        const capture = streams[event.stream] ??= new Capture(
          writer.body(task.id, event.stream),
          valuesToDedupe(task, dedupe),
          maxOutput,
        );
        if (event.skipped) capture.skip(event.skipped);
        publishSoon(capture);
        return capture.push(event.chunk);
      }
      case "task-end": {
        const { stdout, stderr } = captures.get(task.id) ?? {};
        captures.delete(task.id);
        const result = { ...event.outcome, phases: event.phases, stdout: close(stdout), stderr: close(stderr) };
        writer.end(task.id, {
          ...result,
          keepsPartial: Boolean(task.earlier ?? task.gates?.result) && !stdout && !stderr,
        });
        return detach && writer.committed(true);
      }
    }
  };
}

function valuesToDedupe(task: Task, tokens: readonly Token[]): TokenValues {
  const values = tokenValues(task);
  return Object.fromEntries(tokens.map((token) => [token, values[token]]));
}

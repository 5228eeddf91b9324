import { Buffer } from "node:buffer";
import { readable } from "../../base/readable.ts";
import type { Listener } from "../../engine/events.ts";
import type { StreamName, Task } from "../../store/records.ts";
import { shortLabel, targetUri } from "../../targets/format.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { jsonLine } from "../formats/json.ts";
import { paint } from "../terminal/screen.ts";
import type { StreamWriter } from "../terminal/stream_writer.ts";

const LINE_FEED = 0x0a;
/** Output with no line end in this much is passed on as a line, so that memory stays bounded. */
const LONGEST_LINE = 1 << 20;
const NOTHING = new Uint8Array();

/** The listener that streams whole lines as they arrive, each behind its target's name or as a JSON object. */
export function liveLines(
  writers: Readonly<Record<StreamName, StreamWriter>>,
  asJson: boolean,
  label: (task: Task) => string = targetAndParam,
): Listener {
  const unfinished = new Map<number, Record<StreamName, Uint8Array>>();
  const send = (task: Task, stream: StreamName, bytes: Uint8Array): void | Promise<void> => {
    if (bytes.length === 0) return;
    const lines = readable(bytes).replace(/\r?\n$/, "").split(/\r?\n/);
    if (asJson) {
      const about = identify(task);
      return writers.stdout.send(lines.map((line) => jsonLine({ ...about, stream, line })).join(""));
    }
    const prefix = `${paint(writers[stream], stream === "stdout" ? "cyan" : "yellow", label(task))}: `;
    return writers[stream].send(lines.map((line) => `${prefix}${escapeLines(line)}\n`).join(""));
  };

  return (event) => {
    const { task } = event;
    if (event.type === "task-start") unfinished.set(task.id, { stdout: NOTHING, stderr: NOTHING });
    const held = unfinished.get(task.id);
    if (held && event.type === "output") {
      const bytes = Buffer.concat([held[event.stream], event.chunk]);
      const end = bytes.lastIndexOf(LINE_FEED) + 1 || (bytes.length > LONGEST_LINE ? bytes.length : 0);
      held[event.stream] = bytes.subarray(end);
      return send(task, event.stream, bytes.subarray(0, end));
    }
    if (held && (event.type === "task-end" || event.type === "task-left")) {
      unfinished.delete(task.id);
      send(task, "stdout", held.stdout);
      send(task, "stderr", held.stderr);
    }
  };
}

/** The listener that names each task as it fails, which it may well do in silence. */
export function liveFailures(stderr: StreamWriter): Listener {
  return (event) => {
    if (event.type !== "task-end") return;
    const { status, error, exitcode } = event.outcome;
    if (!error && status !== "failed") return;
    const how = escapeLine(error?.message ?? `exit code ${exitcode}`);
    stderr.send(`${paint(stderr, "red", `${targetAndParam(event.task)} failed`)}: ${how}\n`);
  };
}

function identify({ id, on: { target }, param }: Task): Record<string, unknown> {
  const name = target.kind === "local" || target.kind === "dns" ? undefined : target.name;
  const uri = target.kind === "local" ? "local://localhost" : targetUri(target);
  return { task_id: id, target: uri, name: name ?? null, param: param ?? null };
}

function targetAndParam({ on: { target }, param }: Task): string {
  const name = target.kind === "local" ? "localhost" : shortLabel(target);
  return escapeLine(param === undefined ? name : `${name} [${param}]`);
}

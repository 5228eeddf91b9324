import { Buffer } from "node:buffer";
import { redact } from "../../base/redact.ts";
import { TOKENS } from "../../base/tokens.ts";
import { parseJobName } from "../job_name.ts";
import type { Stored } from "../output/body_writer.ts";
import { type Chunk, markOf } from "../output/chunk.ts";
import { ENDINGS, FIELDS, MOST_SHARDS, RUN_NAME, type Shard } from "../records.ts";
import { type InputDigests, INPUTS } from "../writing/shard_inputs.ts";
import { type ExportFields, PRINTABLE } from "./fields.ts";
import type { Cut, ExportedTask, Part } from "./format.ts";

/** A job's ID becomes the name of a file. */
const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** The year 2200, in microseconds. */
const LATEST = 7.26e15;

export function readPart(line: ExportFields): Part {
  const shard = line.optional("shard", (name) => readShard(line.object(name))) ?? undefined;
  const targetCount = line.whole("target_count", shard ? 0 : 1, shard?.run.targetCount);
  const taskCount = line.whole("task_count", targetCount);
  // Queries count on every target having as many tasks as any other.
  const whole = shard?.run ?? { targetCount, taskCount };
  const each = whole.taskCount / whole.targetCount;
  if (!Number.isInteger(each) || taskCount !== targetCount * each) throw line.invalid("task_count");
  const listed = line.list("fields");
  const fields = FIELDS.filter((field) => listed.includes(field));
  if (fields.length !== listed.length) throw line.invalid("fields");
  return {
    id: line.text("job_id", UUID),
    name: line.optional("name", (name) => line.parsed(name, parseJobName)),
    startedAt: line.whole("started_us", 0, LATEST),
    openedAt: line.whole("opened_us", 0, LATEST),
    resumes: line.whole("resumes"),
    action: line.text("action", /^[a-z][a-z -]*$/),
    command: redact(line.text("command")),
    fields,
    targetCount,
    taskCount,
    shard,
    inputs: shard ? readInputDigests(line.object("shard")) : {},
  };
}

function readInputDigests(shard: ExportFields): InputDigests {
  const inputs = shard.optional("inputs", (name) => shard.object(name));
  return Object.fromEntries(
    Object.keys(INPUTS).map((name) => [name, inputs?.textOrNull(name, /^([\da-f]{32})?$/) ?? undefined]),
  );
}

function readShard(shard: ExportFields): Shard {
  const count = shard.whole("count", 1, MOST_SHARDS);
  const run = {
    name: shard.textOrNull("run", RUN_NAME),
    count,
    fingerprint: shard.text("fingerprint", /^[\da-f]{64}$/),
    targetCount: shard.whole("target_count", 1),
    taskCount: shard.whole("task_count", 1),
  };
  return { index: shard.whole("index", 0, count - 1), run };
}

export function readChunk(line: ExportFields): Chunk {
  const base64 = line.text("base64");
  const data = Buffer.from(base64, "base64");
  // The decoder passes over what it does not know.
  if (data.toString("base64") !== base64) throw line.invalid("base64");
  let least = 0;
  const marks = line.list("tokens").map((pair) => {
    const [offset, name] = Array.isArray(pair) ? pair : [];
    const token = TOKENS.indexOf(name);
    if (!Number.isInteger(offset) || offset < least || offset > data.length || token < 0) throw line.invalid("tokens");
    return markOf(least = offset, token);
  });
  return { data, marks };
}

export function readCut(cut: ExportFields): Cut {
  const bytes = cut.whole("bytes", 1);
  return { head: cut.whole("at"), cut: bytes, slack: cut.whole("slack", 0, bytes), hash: cut.hex("hash", 32) };
}

/** `bodies` is how many the stream has had so far. */
export function readTask(line: ExportFields, bodies: number): ExportedTask {
  const attempts = line.optional("attempts", (name) => line.list(name)) ?? [];
  return {
    ...readResult(line, bodies),
    param: line.textOrNull("param"),
    attempts: attempts.map((item) => readResult(line.object("attempts", item), bodies)),
  };
}

function readResult(line: ExportFields, bodies: number): Omit<ExportedTask, "param" | "attempts"> {
  const output = (name: string): Stored => {
    const fields = line.object(name);
    return { body: fields.whole("body", 1, bodies), exact: fields.hex("exact", 16) };
  };
  const error = line.textOrNull("error");
  const task = {
    status: line.oneOf("status", ["complete", "failed", "canceled", "lost"]),
    sent: line.oneOf("sent", [true, false]),
    exitcode: line.optional("exitcode", (name) => line.whole(name, 0, 2 ** 32)),
    error,
    errorCode: error === null ? null : line.text("error_code", /^[A-Z\d_]+$/),
    suggestion: line.textOrNull("suggestion"),
    endedBy: line.optional("ended_by", (name) => line.oneOf(name, ENDINGS)),
    stdout: line.optional("stdout", output),
    stderr: line.optional("stderr", output),
    phases: line.list("phases").map((item) => {
      const phase = line.object("phases", item);
      return {
        phase: phase.text("phase", PRINTABLE),
        startedAt: phase.whole("started_us", 0, LATEST),
        duration: phase.whole("duration_us", 0, LATEST),
        error: phase.textOrNull("error") ?? undefined,
        output: phase.optional("output", (name) => phase.text(name)) ?? undefined,
      };
    }),
  };
  if (task.status === "complete" && error !== null) throw line.invalid("status");
  return task;
}

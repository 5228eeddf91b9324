import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { uuidV7 } from "../../src/base/uuid.ts";
import { Capture } from "../../src/engine/capture.ts";
import { followJob } from "../../src/jobs/follow_job.ts";
import { discardPartialOutput } from "../../src/store/output/partial_output.ts";
import { findJob } from "../../src/store/queries/jobs.ts";
import { Selection } from "../../src/store/queries/selection.ts";
import { selectResults } from "../../src/store/queries/tasks.ts";
import { FIELDS } from "../../src/store/records.ts";
import { collectGarbage } from "../../src/store/space/gc.ts";
import { openStore } from "../../src/store/store.ts";
import { createJob } from "../../src/store/writing/create_job.ts";
import { bytesOf, tempStore } from "../support/stored_job.ts";
import { until } from "../support/wait.ts";

const WHOLE = Buffer.from(Array.from({ length: 60_000 }, (_, line) => `${line} on web1 is fine\n`).join(""));

/** A job of one task that has been sent, and a way to print its stdout up to an offset and commit that. */
function running(store, limit = 0) {
  const on = { target: { kind: "ssh", host: "web1" }, identity: "web1", host: "web1" };
  const id = uuidV7();
  const job = { id, action: "run", command: "x", fields: FIELDS, settings: {}, targets: [on], tasks: [{ id: 1, on }] };
  const writer = createJob(store, job);
  writer.start(1);
  writer.markSent(1);
  let [capture, at] = [new Capture(writer.body(1, "stdout"), { host: "web1" }, limit), 0];
  return {
    id,
    writer,
    print(end, publish = true) {
      capture.push(WHOLE.subarray(at, at = end));
      if (publish) capture.publish();
      writer.leavesWork();
    },
    startAgain() {
      discardPartialOutput(store.database, findJob(store, id).key, 1);
      [capture, at] = [new Capture(writer.body(1, "stdout"), { host: "web1" }, limit), 0];
    },
    end() {
      writer.end(1, { status: "complete", exitcode: 0, phases: [], stdout: capture.close() });
      writer.finish();
    },
    stored: () => [...selectResults(new Selection(store, findJob(store, id)), FIELDS, { soFar: true })][0],
  };
}

function assertKept(task, total, limit) {
  const [cut, head] = [limit && Math.max(total - limit, 0), Math.ceil(limit / 2)];
  const expected = Buffer.concat([WHOLE.subarray(0, Math.min(head, total)), WHOLE.subarray(head + cut, total)]);
  assert.equal(task.output("stdout").cut, cut);
  assert.ok(expected.equals(bytesOf(task.output("stdout"))));
}

Deno.test("a running task's output reads as if it had ended there, and stays so if astu dies", async () => {
  using store = tempStore();
  const limits = fc.oneof(fc.nat(60), fc.nat(300_000), fc.nat(WHOLE.length));
  const step = fc.tuple(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 330_000 })), fc.boolean());
  const steps = fc.array(step, { minLength: 1, maxLength: 10, size: "max" });
  await fc.assert(
    fc.asyncProperty(limits, steps, fc.boolean(), async (limit, steps, dies) => {
      const job = running(store, limit);
      let total = 0;
      for (const [at, [size, publish]] of steps.entries()) {
        const shown = publish || at === steps.length - 1;
        job.print(total = Math.min(total + size, WHOLE.length), shown);
        if (shown) assertKept(job.stored(), total, limit);
      }
      if (!dies) job.end();
      job.writer[Symbol.dispose]();
      // A child that another test is starting holds a copy of the lock until its exec.
      await until(() => !findJob(store, job.id).open);
      assert.equal(job.stored().status, dies ? "lost" : "complete");
      assertKept(job.stored(), total, limit);
      assert.equal(store.database.get("SELECT count(*) AS drafts FROM body WHERE hash ISNULL").drafts, 0);
    }),
    {
      endOnFailure: true,
      seed: 19,
      numRuns: 80,
      examples: [[0, [[9, true], [300_000, false], [300_000, true], [5, true]], true]],
    },
  );
});

Deno.test("gc leaves a detached job that no process holds, with what its tasks have printed", async () => {
  using store = tempStore();
  const job = running(store);
  job.print(300_000);
  store.database.run("UPDATE job SET detached = 1");
  job.writer[Symbol.dispose]();
  const { runningJobIds } = await collectGarbage(store, { cutoff: Infinity, dryRun: false, runId: "" });
  assert.deepEqual(runningJobIds, [job.id]);
  assertKept(job.stored(), 300_000, 0);
});

/** Follows a job through a connection of its own. */
function follow(store, id) {
  const other = openStore(store.folder);
  const [types, chunks] = [[], []];
  const listener = (event) => void (event.type === "output" ? chunks.push(event.chunk) : types.push(event.type));
  const done = followJob(other, findJob(other, id), listener, new AbortController().signal)
    .finally(() => other[Symbol.dispose]());
  return { types, done, bytes: () => Buffer.concat(chunks) };
}

Deno.test("a follower gets each byte once, across spills, a new start and the end", async () => {
  using store = tempStore();
  const job = running(store);
  using _writer = job.writer;
  job.print(10);
  const follower = follow(store, job.id);
  for (const end of [25, 300_000, 300_010]) {
    job.print(end);
    await until(() => follower.bytes().length === end);
  }
  job.startAgain();
  for (const end of [7, 280_000, 600_000]) job.print(end);
  await until(() => follower.bytes().length === 600_000);
  job.print(WHOLE.length, false);
  job.end();
  await follower.done;
  assert.ok(WHOLE.equals(follower.bytes()));
  assert.deepEqual(follower.types, ["task-start", "task-end"]);

  const late = follow(store, job.id);
  await late.done;
  assert.deepEqual([late.types, late.bytes().length], [[], 0]);
});

Deno.test("a follower skips what the limit cut", async () => {
  using store = tempStore();
  const job = running(store, 20);
  using _writer = job.writer;
  job.print(1000);
  const follower = follow(store, job.id);
  await until(() => follower.bytes().length === 20);
  job.print(2000, false);
  job.end();
  await follower.done;
  assert.deepEqual(follower.bytes(), Buffer.concat([0, 990, 1990].map((at) => WHOLE.subarray(at, at + 10))));
});

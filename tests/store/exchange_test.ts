import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { AstuError } from "../../src/base/error.ts";
import { uuidV7 } from "../../src/base/uuid.ts";
import { podIdentity } from "../../src/kinds/k8s/kind.ts";
import { createJob } from "../../src/store/writing/create_job.ts";
import { exportJob } from "../../src/store/exchange/export_job.ts";
import { importJobs } from "../../src/store/exchange/import_jobs.ts";
import { Lines } from "../../src/store/exchange/lines.ts";
import { jobTargets } from "../../src/store/queries/job_targets.ts";
import { findJob } from "../../src/store/queries/jobs.ts";
import { FIELDS } from "../../src/store/records.ts";
import { Selection } from "../../src/store/queries/selection.ts";
import { selectResults } from "../../src/store/queries/tasks.ts";
import { bytesOf, storeJob, tempStore } from "../support/stored_job.ts";

const exportOf = (store) => [...exportJob(store, findJob(store))].join("");
const outputs = (store) =>
  Array.from(selectResults(new Selection(store, findJob(store))), (task) => bytesOf(task.output("stdout")));
const rowCount = ({ database }) =>
  ["job", "part", "target", "task", "body", "chunk"].reduce(
    (sum, table) => sum + database.get(`SELECT count(*) AS n FROM ${table}`).n,
    0,
  );

function importInto(store, content) {
  const path = `${store.folder.path}/in.jsonl`;
  Deno.writeFileSync(path, Buffer.from(content));
  using file = Deno.openSync(path);
  return importJobs(store, [new Lines("in.jsonl", file)]);
}

function sample() {
  using store = tempStore();
  const said = [["web1", "web1 is up\n"], ["web2", "web2 is up\n"], ["wéb3", "x".repeat(99)]];
  storeJob(store, said.map(([host, text]) => ({ host, pieces: [text] })), { maxOutput: 20 });
  return exportOf(store);
}

/** Gives records the trailer that fits them, as another program that writes the format would. */
function sealed(records) {
  const text = records.map((record) => `${JSON.stringify(record)}\n`).join("");
  const sha256 = createHash("sha256").update(text).digest("hex");
  return `${text}${JSON.stringify({ type: "end", lines: records.length, sha256 })}\n`;
}

Deno.test("any output comes back byte for byte, and exports again as the same stream", async () => {
  const piece = fc.oneof(fc.uint8Array({ minLength: 1 }), fc.constantFrom("web1", "root", "web22\n"));
  const said = fc.record({ host: fc.constantFrom("web1", "web22"), pieces: fc.array(piece, { maxLength: 5 }) });
  const roundTrip = fc.property(fc.array(said, { minLength: 1, maxLength: 5 }), fc.nat(30), (tasks, maxOutput) => {
    using source = tempStore();
    using store = tempStore();
    storeJob(source, tasks, { maxOutput });
    importInto(store, exportOf(source));
    assert.deepEqual(outputs(store), outputs(source));
    assert.equal(exportOf(store), exportOf(source));
  });
  await fc.assert(roundTrip, { seed: 1, numRuns: 25 });
});

Deno.test("an export that is cut, changed or short of a line is refused, and leaves nothing", async () => {
  using store = tempStore();
  const whole = sample().trimEnd();
  const lines = whole.split("\n");
  const [place, line] = [fc.nat(whole.length - 1), fc.nat(lines.length - 1)];
  const damaged = fc.oneof(
    place.map((at) => whole.slice(0, at)),
    fc.tuple(place, fc.constantFrom(...'07az"{,\0')).map(([at, char]) => [...whole].with(at, char).join("")),
    line.map((at) => lines.toSpliced(at, 1).join("\n")),
    line.map((at) => lines.toSpliced(at, 0, lines[at]).join("\n")),
  ).filter((text) => text !== whole);
  const refused = fc.property(damaged, (text) => {
    assert.throws(() => importInto(store, text), { code: "EXPORT_INVALID" });
    assert.equal(rowCount(store), 0);
  });
  await fc.assert(refused, { seed: 1, numRuns: 500 });
});

Deno.test("a wrong value under a good checksum is refused by name, or can be read afterwards", async () => {
  const records = sample().trimEnd().split("\n").slice(0, -1).map((line) => JSON.parse(line));
  const paths = (value) =>
    Object.entries(value ?? {}).flatMap(([key, inner]) => [
      [key],
      ...(typeof inner === "object" ? paths(inner).map((path) => [key, ...path]) : []),
    ]);
  const values = fc.constantFrom(null, -1, 0, 2, 1.5, 2 ** 53 - 1, "", "a b", "\0", "\ud800", [], {}, true);
  const withstands = fc.property(fc.constantFrom(...paths(records)), values, (path, value) => {
    using store = tempStore();
    const changed = structuredClone(records);
    path.slice(0, -1).reduce((inner, key) => inner[key], changed)[path.at(-1)] = value;
    try {
      importInto(store, sealed(changed));
    } catch (error) {
      assert.ok(error instanceof AstuError && error.code === "EXPORT_INVALID", error);
      return assert.equal(rowCount(store), 0);
    }
    assert.equal(outputs(store).length, 3);
    assert.equal(jobTargets(store, { job: "last" }).targets.length, 3);
  });
  await fc.assert(withstands, { seed: 1, numRuns: 150 });
});

Deno.test("an export reads the same however a shell or an editor saved it", () => {
  const text = sample();
  const marked = `\ufeff${text.replaceAll("\n", "\r\n\r\n")}`;
  for (const saved of [marked, Buffer.from(marked, "utf16le"), Buffer.from(marked, "utf16le").swap16(), text + text]) {
    using store = tempStore();
    importInto(store, saved);
    assert.equal(exportOf(store), text);
  }
});

Deno.test("a newer format is refused with the next step", () => {
  using store = tempStore();
  assert.throws(() => importInto(store, sample().replace('"version":1', '"version":2')), {
    suggestion: /Upgrade astu/,
  });
});

Deno.test("every kind of target comes back whole", () => {
  const pod = { kind: "pod", server: "https://[fd00::1]:6443/k8s/c-1", namespace: "shop", name: "web-0.a" };
  const targets = [
    { ...pod, cluster: "arn:aws:eks:eu-west-1:1:cluster/prod", user: "ops@example.com", container: "main" },
    { ...pod, cluster: "my lab", user: "", container: "" },
    { kind: "ip", address: "fd00::2", name: "db.test", oneOfSeveral: true, user: "ops", port: 2222 },
    { kind: "ssh", host: "10.0.0.1", name: "web 1", ansible: "/etc/ansible/hosts", keyFile: "/keys/a" },
    { kind: "dns", name: "nowhere.test" },
  ].map((target) => ({ target, identity: target.kind === "pod" ? podIdentity(target) : `ops@${target.kind}:22` }));
  using source = tempStore();
  using store = tempStore();
  const tasks = targets.map((on, index) => ({ id: index + 1, on }));
  const job = { id: uuidV7(), action: "run", command: "x", fields: FIELDS, settings: {}, targets, tasks };
  using writer = createJob(source, job);
  writer.finish();
  importInto(store, exportOf(source));
  assert.partialDeepStrictEqual(jobTargets(store, { job: "last" }).targets, targets);
});

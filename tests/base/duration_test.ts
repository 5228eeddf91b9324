import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatSize, parseSize } from "../../src/base/bytes.ts";
import { formatDuration, parseDuration } from "../../src/base/time/duration.ts";

Deno.test("a duration is read in each of its spellings", () => {
  const spellings = {
    "500ms": 500,
    "30s": 30_000,
    "1m30s": 90_000,
    "1h 30m": 5_400_000,
    "2 days": 172_800_000,
    "4w": 2_419_200_000,
    "7": 7000,
    "0.25": 250,
    "0": 0,
    "1.5 Hours": 5_400_000,
  };
  for (const [text, milliseconds] of Object.entries(spellings)) assert.equal(parseDuration(text), milliseconds, text);
});

Deno.test("what is not a duration is refused, and so is a capital M, which may mean months", () => {
  for (const text of ["", " ", "-1", "1x", "s", "1m30", "1e3", "6M", "1,5s", "Infinity", "9".repeat(400)]) {
    assert.throws(() => parseDuration(text), { code: "USAGE" }, text);
  }
});

Deno.test("whole seconds read back as they were shown", async () => {
  const roundTrip = fc.property(fc.integer({ min: 0, max: 1e7 }), (seconds) => {
    assert.equal(parseDuration(formatDuration(seconds * 1000)), seconds * 1000);
  });
  await fc.assert(roundTrip, { seed: 1 });
});

Deno.test("sizes are read in binary and decimal units", () => {
  assert.deepEqual(["0", "12", "1k", "64MiB", "1 MB", "1.5g"].map(parseSize), [
    0,
    12,
    1024,
    2 ** 26,
    1e6,
    1.5 * 2 ** 30,
  ]);
  assert.deepEqual([0, 1023, 1536, 2 ** 26].map(formatSize), ["0 B", "1023 B", "1.5 KiB", "64 MiB"]);
  for (const text of ["", "-1", "MiB", "1 parsec"]) assert.throws(() => parseSize(text), { code: "USAGE" });
});

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { compare } from "../../src/store/compare/comparison.ts";
import { BOUNDED, excerpt, UNBOUNDED } from "../../src/views/formats/bounds.ts";
import { storeJob, tempStore } from "../support/stored_job.ts";
import { diffLines, unified } from "../../src/store/compare/line_diff.ts";
import { linesOf } from "../../src/store/compare/text.ts";

const side = (text: string) => ({ lines: linesOf(text), forms: linesOf(text) });

/** What the real `patch` makes of the old text and our diff. */
function patched(old: string, now: string, context: number): string {
  const file = Deno.makeTempFileSync();
  try {
    Deno.writeTextFileSync(file, old);
    const diff = unified(diffLines(side(old), side(now)), context);
    Deno.writeTextFileSync(`${file}.diff`, ["--- a", "+++ b", ...diff, ""].join("\n"));
    const args = ["--fuzz=0", "--no-backup-if-mismatch", file, `${file}.diff`];
    if (diff.length > 0) {
      assert.doesNotMatch(new TextDecoder().decode(new Deno.Command("patch", { args }).outputSync().stdout), /Hunk/);
    }
    return Deno.readTextFileSync(file);
  } finally {
    for (const path of [file, `${file}.diff`]) Deno.removeSync(path);
  }
}

Deno.test("patch turns the old text into the new with our diff", async () => {
  const texts = fc.string({
    unit: fc.constantFrom("a\n", "b\n", "a\n", "c\nd\ne\nf\ng\nh\ni\n", "\n", "x"),
    maxLength: 14,
  });
  await fc.assert(fc.property(texts, texts, (old, now) => assert.equal(patched(old, now, 3), now)), {
    seed: 13,
    numRuns: 200,
  });
});

Deno.test("a diff too long to search for is still a true one", () => {
  const text = (step: number) =>
    Array.from({ length: 5000 }, (_, n) => n % 2 ? `same ${n % 700}\n` : `line ${n * step}\n`).join("");
  assert.equal(patched(text(1), text(-1), 3), text(-1));
});

Deno.test("a diff that stops early is the start of the whole one, and a short one never stops", () => {
  const lines = (step: number) => Array.from({ length: 5003 }, (_, at) => `${at * step % 5003}\n`).join("");
  const [old, now] = [side(`same\n${lines(1)}`), side(`same\n${lines(7)}`)];
  assert.deepEqual(diffLines(old, now, 100), diffLines(old, now).slice(0, 102));
  const near = side(`other\n${lines(1)}end\n`);
  assert.deepEqual(diffLines(old, near, 100), diffLines(old, near));
});

Deno.test("a view says where a diff stopped, and with --all it does not stop", () => {
  using store = tempStore();
  const said = (host: string) => ({
    host,
    pieces: [Array.from({ length: 12_000 }, (_, at) => `${host}${at}\n`).join("")],
  });
  const [variant] = compare(storeJob(store, [said("a"), said("b")])(), "stdout", { ignore: [] }).variants;
  const shown = (bounds) => excerpt(variant, bounds.lines, bounds, "--all", "");
  assert.match(shown(BOUNDED).note, /compared only 2000 lines of the baseline and 0 of this/);
  assert.deepEqual([shown(UNBOUNDED).note, shown(UNBOUNDED).lines.length], [undefined, 24_001]);
});

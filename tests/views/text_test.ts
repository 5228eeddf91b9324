import assert from "node:assert/strict";
import { parse } from "csv-parse/sync";
import * as fc from "fast-check";
import { csvText } from "../../src/views/formats/csv.ts";
import { readable } from "../../src/base/readable.ts";
import { share } from "../../src/views/formats/share.ts";
import { tableText } from "../../src/views/formats/table.ts";
import { textWidth } from "../../src/views/terminal/width.ts";

const PIPE = { terminal: false, color: false, columns: Infinity };
const anyText = fc.string({
  unit: fc.oneof(fc.constantFrom(...'\n\r\t\x1b\x9b|",; 漢é\u202e'), fc.string({ maxLength: 3 })),
});
const anyRows = fc.array(fc.tuple(anyText, anyText), { minLength: 1, maxLength: 5 });
const linesOf = (rows, screen) =>
  [...tableText({ header: ["a", "b"], rows }, screen)].join("").slice(0, -1).split("\n");

Deno.test("piped, a row is one line with one bar between its cells, and no control character", async () => {
  const oneLineEach = fc.property(anyRows, (rows) => {
    const lines = linesOf(rows, PIPE);
    assert.equal(lines.length, rows.length + 2);
    for (const line of lines) {
      assert.equal(line.match(/(?<!\\)\|/g).length, 3);
      assert.doesNotMatch(line, /[\p{Cc}\u202e]/u);
    }
  });
  await fc.assert(oneLineEach, { seed: 3 });
});

Deno.test("at a terminal, every line of a table has one width, and fits", async () => {
  const fits = fc.property(anyRows, fc.integer({ min: 20, max: 60 }), (rows, columns) => {
    const widths = new Set(linesOf(rows, { terminal: true, color: false, columns }).map(textWidth));
    assert.equal(widths.size, 1);
    assert.ok([...widths][0] <= columns);
  });
  await fc.assert(fits, { seed: 4 });
  assert.equal(textWidth("漢字e\u0301"), 5);
});

Deno.test("CSV reads back as written, but for formulas, which become text", async () => {
  const csv = (values) =>
    [...csvText({ columns: ["n", "v"], records: values.map((v) => ({ n: 1, v })) }, PIPE)].join("");
  const readBack = (values) => parse(csv(values), { columns: true, record_delimiter: "\n" }).map(({ v }) => v);
  await fc.assert(fc.property(anyText, (text) => assert.deepEqual(readBack([`a${text}`]), [`a${text}`])), { seed: 5 });
  assert.deepEqual(readBack(["=cmd()", "+1+1", "-2+3", "@x", " =1", "-5", -1]), [
    ...["'=cmd()", "'+1+1", "'-2+3", "'@x", "' =1"],
    ...["-5", "-1"],
  ]);
});

Deno.test("a share that is neither none nor all is never 0 or 100", () => {
  assert.deepEqual([share(6, 10, 0), share(1, 500, 0), share(499, 500, 0), share(1, 1e6, 0)], [60, 0.2, 99.8, 0.0001]);
  assert.deepEqual([share(0, 5, 0), share(5, 5, 0)], [0, 100]);
});

Deno.test("bytes that are not UTF-8 are spelled out, and the rest stays readable", () => {
  assert.equal(
    readable(Uint8Array.of(0x6f, 0xc3, 0xa9, 0xff, 0xed, 0xa0, 0x80, 0xe2, 0x82)),
    "oé\\xff\\xed\\xa0\\x80\\xe2\\x82",
  );
});

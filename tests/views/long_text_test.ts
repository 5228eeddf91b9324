import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { asUtf8, readable } from "../../src/base/readable.ts";
import { csvText } from "../../src/views/formats/csv.ts";
import { jsonDocument, jsonLines } from "../../src/views/formats/json.ts";
import { linesIn, LongText, type Text, wholeText } from "../../src/views/formats/long_text.ts";
import { tableText } from "../../src/views/formats/table.ts";
import { outputMembers, outputText } from "../../src/views/results/output_text.ts";

const PIPE = { terminal: false, color: false, columns: Infinity };
const SEEDED = { seed: 1, numRuns: 300 };

Deno.test("text that is streamed is written as if it were held, in every format", () => {
  const piece = fc.string({ unit: fc.constantFrom(...'a =|",\0\t\r\n\x9b😀'), maxLength: 3 });
  const written = (value: Text): string[] =>
    [
      jsonLines([{ value, none: undefined, n: 1 }]),
      jsonDocument({ all: [{ n: 1, value }, { value }] }),
      csvText({ columns: ["n", "value", "n"], records: [{ n: 1, value }] }, PIPE),
      tableText({ header: ["value", "n"], rows: [[value, "1"], ["x".repeat(200), "2"]] }, PIPE),
      Array.from(linesIn(value), (line) => `${JSON.stringify(wholeText(line))}`),
    ].map((pieces) => [...pieces].join(""));
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      assert.deepEqual(written(new LongText(() => pieces)), written(pieces.join("")));
    }),
    SEEDED,
  );
});

Deno.test("a long output reads the same wherever its pieces end", () => {
  const piece = fc.array(fc.constantFrom(0x61, 0x0d, 0x0a, 0xf0, 0x9f, 0x98, 0x80, 0xc3, 0xe2), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 4 }), fc.boolean(), (tail, isCut) => {
      const pieces = [Buffer.from("a😀".repeat(4000)), ...tail.map((bytes) => Buffer.from(bytes))];
      const output = { cut: isCut ? 7 : 0, cutAt: pieces[0].length, pieces: () => pieces };
      const bytes = Buffer.concat(pieces);
      const marked = Buffer.concat(pieces.toSpliced(1, 0, Buffer.from(isCut ? "\n[... 7 bytes cut ...]\n" : "")));
      assert.equal(wholeText(outputText(output)), readable(marked).replace(/\r?\n$/, ""));
      const members = JSON.parse([...jsonLines([outputMembers("out", output)])].join(""));
      assert.equal(members.out, new TextDecoder().decode(bytes));
      assert.equal(members.out_base64, asUtf8(bytes) === undefined ? bytes.toBase64() : undefined);
    }),
    SEEDED,
  );
});

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText } from "../../src/base/decode_text.ts";

Deno.test("every encoding that editors write gives the same text", () => {
  for (const text of ["", "a", "web1\r\nweb2", "# Zürich 東京\nweb1\n"]) {
    for (const marked of [text, `\ufeff${text}`]) {
      assert.equal(decodeText(Buffer.from(marked, "utf8")), text);
      assert.equal(decodeText(Buffer.from(marked, "utf16le")), text);
      assert.equal(decodeText(Buffer.from(marked, "utf16le").swap16()), text);
    }
  }
});

Deno.test("a stray NUL or a Latin-1 byte does not spoil the rest", () => {
  assert.equal(decodeText(Buffer.from("web1\nweb2\n\0\n")), "web1\nweb2\n\0\n");
  assert.equal(decodeText(Buffer.from("# Zürich\nweb1", "latin1")), "# Z\ufffdrich\nweb1");
});

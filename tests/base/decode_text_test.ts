import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeExactly, decodeText } from "../../src/base/decode_text.ts";

Deno.test("every encoding that editors write gives the same text", () => {
  for (const text of ["", "a", "web1\r\nweb2", "# Zürich 東京\nweb1\n"]) {
    const utf16 = () => Buffer.from(`\ufeff${text}`, "utf16le");
    for (const bytes of [Buffer.from(text), Buffer.from(`\ufeff${text}`), utf16(), utf16().swap16()]) {
      assert.deepEqual([decodeText(bytes), decodeExactly(bytes)], [text, text]);
    }
  }
});

Deno.test("a stray NUL or a Latin-1 byte does not spoil the rest", () => {
  assert.equal(decodeText(Buffer.from("web1\nweb2\n\0\n")), "web1\nweb2\n\0\n");
  assert.equal(decodeText(Buffer.from("# Zürich\nweb1", "latin1")), "# Z\ufffdrich\nweb1");
});

Deno.test("exact decoding refuses what it would have to replace, and keeps a U+FFFD that was written", () => {
  assert.equal(decodeExactly(Buffer.from("Zürich", "latin1")), undefined);
  assert.equal(decodeExactly(Buffer.from("\ufeffa\ud800", "utf16le")), undefined);
  assert.equal(decodeExactly(Buffer.from("a\ufffd")), "a\ufffd");
});

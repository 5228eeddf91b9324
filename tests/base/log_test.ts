import assert from "node:assert/strict";
import { Log, parseLogFilter } from "../../src/base/log.ts";
import { redact } from "../../src/base/redact.ts";

Deno.test("secrets are hidden however they are quoted", () => {
  const secrets = [
    "true token=plum-4471",
    "PASSWORD='plum 4471' mysql",
    'x --db-passwd="plum \\" 4471" y',
    "curl 'https://x/?a=1&secret=plum-4471'",
    "https://x/disk.qcow2?sv=1&sig=plum-4471",
    "https://x/disk.qcow2?X-Amz-Signature=plum-4471&a=1",
    "API_TOKEN=plum\\ 4471",
    "ssh://ops:plum-4471@fern1",
    "ssh://ops:plum 4471@fern1",
    "ssh://ops:4471@fern1",
    "ssh://ops:4471/plum@fern1",
    "ssh://ops:plum@4471@fern1",
    "https://me@corp.example:plum-4471@h/x",
    'true "password=a plum-4471"',
    "curl -d 'user=a&token=x plum' h",
    "-Tops:plum-4471@fern1",
    "--target=a,ops:plum/4471@fern1",
  ];
  for (const text of secrets) assert.doesNotMatch(redact(text), /plum|4471/, text);
});

Deno.test("users and ports are not taken for secrets", () => {
  for (const text of ["ssh://ops@fern1:22", "-T ssh://fern1:22 -T ops@fern2", "ip://[::1]:22 ops@fern2", "tokens"]) {
    assert.equal(redact(text), text);
  }
});

Deno.test("a filter sets a level for each module, and a host's text cannot forge a line", () => {
  const lines: string[] = [];
  const log = new Log((line) => lines.push(line.slice(25)), parseLogFilter("warn, ssh=TRACE"));
  log.write("info", "dropped");
  log.write("warn", "one\ntwo\x1b[2J");
  log.module("ssh").write("trace", "kept");
  assert.deepEqual(lines, ["WARN  astu: one\\x0atwo\\x1b[2J\n", "TRACE ssh: kept\n"]);
  assert.throws(() => parseLogFilter("ssh=degub"), { suggestion: /Did you mean debug/ });
});

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync } from "node:fs";
import * as fc from "fast-check";
import { TextTemplate } from "../../src/actions/template/text_template.ts";
import { AnswerReader } from "../../src/actions/transfer/answer_reader.ts";
import { readGlob } from "../../src/actions/transfer/pull/glob.ts";
import { Landing } from "../../src/actions/transfer/pull/landing.ts";
import { sandbox } from "../support/astu.ts";

Deno.test("no name that a target lists can write outside its folder", async () => {
  await using box = await sandbox();
  const outside = box.write("outside/secret", "kept").replace("/secret", "");
  const pull = (receive: (landing: Landing) => void) => {
    using landing = new Landing(`${box.dir}/back`, ["host"], "");
    receive(landing);
  };
  const file = (landing: Landing, name: string) => landing.file(name).keep({ mode: 0o6777, mtime: 0 });
  pull((landing) =>
    ["way", "link"].forEach((name) => landing.link(name, name === "way" ? outside : `${outside}/secret`))
  );
  for (const name of ["../../outside/new", `${outside}/new`, "way/new", "way/secret", ""]) {
    assert.throws(() => pull((landing) => file(landing, name)), /could lead out/);
    assert.throws(() => pull((landing) => landing.link(name, "/")), /could lead out/);
  }
  pull((landing) => {
    for (const name of ["way/secret", `${outside}/secret`, "link"]) assert.ok(!landing.hardLink("hard", name));
    file(landing, "link");
    landing.folder("way", { mode: 0o777, mtime: 0 });
    file(landing, "way/secret");
    landing.file("half").write(new Uint8Array(5));
  });
  assert.equal(Deno.lstatSync(`${box.dir}/back/host/link`).mode, 0o100777);
  assert.deepEqual(readdirSync(`${box.dir}/back/host`).sort(), ["link", "way"]);
  assert.deepEqual(readdirSync(outside), ["secret"]);
  assert.equal(Deno.readTextFileSync(`${outside}/secret`), "kept");
});

Deno.test("an answer reads the same however it is cut into chunks", () => {
  const bytes = fc.uint8Array({ max: 3, maxLength: 90 }).map((array) => Buffer.from(array));
  const property = fc.property(
    fc.array(bytes, { minLength: 1, maxLength: 3 }),
    bytes,
    fc.integer({ min: 1, max: 99 }),
    (parts, noise, size) => {
      const reader = new AnswerReader();
      const word = reader.frame("").split("'")[3];
      const marked = parts.flatMap((part, index) => [Buffer.from(word + (index ? "|" : "<")), part]);
      const all = Buffer.concat([noise, ...marked, Buffer.from(`${word}>`), noise]);
      const answers = [];
      for (let at = 0; at < all.length; at += size) answers.push(reader.take(all.subarray(at, at + size), 1000));
      assert.deepEqual(answers.filter(Boolean), [parts]);
    },
  );
  fc.assert(property, { seed: 17 });
});

Deno.test("a token's value in a pattern matches itself alone, and never runs", async () => {
  await using box = await sandbox();
  box.write("decoy.log", "");
  const values = fc.string({ unit: fc.constantFrom(..."*?[]!^-\\$`'\"();& ~{},\né"), minLength: 1, maxLength: 8 });
  const property = fc.property(values, (param) => {
    const path = box.write(`${param}.log`, "");
    const { word } = readGlob(new TextTemplate("{param}.l?g", false), { param })!;
    for (const shell of ["sh", "bash"]) {
      const { stdout } = new Deno.Command(shell, { args: ["-c", `printf %s ${word}`], cwd: box.dir }).outputSync();
      assert.equal(Buffer.from(stdout).toString(), `./${param}.log`);
    }
    Deno.removeSync(path);
  });
  fc.assert(property, { seed: 17, numRuns: 60 });
});

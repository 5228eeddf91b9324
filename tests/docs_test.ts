import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { generatedFiles } from "../scripts/docs/generated.ts";
import { outputOf } from "../scripts/process.ts";
import { fromRoot } from "../scripts/root.ts";

const read = (path: string) => Deno.readTextFileSync(fromRoot(path));

Deno.test("the generated reference and man pages are up to date, and mandoc finds no fault", async () => {
  const files = await generatedFiles();
  assert.deepEqual(files.filter(([path, text]) => read(path) !== text).map(([path]) => path), [], "run deno task docs");
  const man = files.map(([path]) => path).filter((path) => path.startsWith("man/"));
  assert.deepEqual(readdirSync(fromRoot("man")).map((name) => `man/${name}`).sort(), man.toSorted());
  assert.equal(await outputOf(["mandoc", "-Tlint", ...man], { cwd: fromRoot() }), "");
});

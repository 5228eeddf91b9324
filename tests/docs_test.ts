import assert from "node:assert/strict";
import { existsSync, globSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { generatedFiles } from "../scripts/docs/generated.ts";
import { anchorOf, GENERATED } from "../scripts/docs/markdown.ts";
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

const PAGES = globSync(["*.md", "docs/**/*.md"], { cwd: fromRoot() });
const prose = (path: string) => read(path).replace(/^```[^]*?^```/gm, "");

Deno.test("every link leads to a file, and to a heading that it has", () => {
  const links = PAGES.flatMap((page) =>
    Array.from(prose(page).matchAll(/\]\(([^):\s]+)\)/g), ([, link]) => [page, link])
  );
  const broken = links.filter(([page, link]) => {
    const [file, anchor] = link.split("#");
    const path = file ? join(dirname(page), file) : page;
    if (!existsSync(fromRoot(path))) return true;
    return anchor && !prose(path).match(/(?<=^#+ ).*/gm)!.map(anchorOf).includes(anchor);
  });
  assert.ok(links.length > PAGES.length);
  assert.deepEqual(broken, []);
});

Deno.test("the written pages, library apart, have under 20,000 words", () => {
  const written = PAGES.filter((page) => !page.startsWith("docs/library/")).map(read).filter((text) =>
    !text.startsWith(GENERATED)
  );
  const words = written.join("\n").split(/\s+/).filter((word) => /\w/.test(word)).length;
  assert.ok(words < 20_000, `${words} words`);
});

import { fromRoot } from "../root.ts";
import { manPages } from "./man.ts";
import { readManual } from "./manual.ts";
import { referencePages } from "./markdown.ts";

/** What each generated file should hold, by its path in the checkout. */
export async function generatedFiles(): Promise<[string, string][]> {
  const manual = await readManual();
  const man = manPages(manual);
  const names = man.map(([path]) => `    "${path}"`).join(",\n");
  const manifest = Deno.readTextFileSync(fromRoot("package.json")).replace(
    /"man": \[[^\]]*\]/,
    `"man": [\n${names}\n  ]`,
  );
  return [...referencePages(manual), ...man, ["package.json", manifest]];
}

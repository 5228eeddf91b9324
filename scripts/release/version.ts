import { globSync } from "node:fs";
import { join } from "node:path";

const MANIFESTS = ["deno.json", "package.json"];
const EXAMPLES = ["README.md", "docs/**/*.{md,yaml}"];

/** Sets the version in the manifests, and in the file and image names that the docs show. Gives the files changed. */
export async function setVersion(root: string, from: string, to: string): Promise<string[]> {
  const inName = new RegExp(`(?<=\\bastu[-_: ])${RegExp.escape(from)}(?!\\d)`, "g");
  const changed: string[] = [];
  for (const name of [...MANIFESTS, ...globSync(EXAMPLES, { cwd: root }).sort()]) {
    const before = await Deno.readTextFile(join(root, name));
    const after = before.replace(MANIFESTS.includes(name) ? /(?<="version": ")[^"]*/ : inName, to);
    if (after === before) continue;
    await Deno.writeTextFile(join(root, name), after);
    changed.push(name);
  }
  return changed;
}

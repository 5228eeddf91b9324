import { dirname, join } from "node:path";
import config from "../../deno.json" with { type: "json" };
import { bundleModules } from "./bundle.ts";
import { declarations } from "./declarations.ts";

/** Writes the entry points of deno.json as JavaScript and types, since Deno runs no TypeScript from node_modules. */
export async function buildLibrary(dir: string): Promise<void> {
  const entries = Object.values(config.exports);
  // In one bundle they share their classes, so that `instanceof AstuError` holds across them.
  await bundleModules(dir, entries, (code) =>
    // ssh2 reads it as it loads, and a library may not set a global for that.
    code.replaceAll(/\b__dirname\b/g, "import.meta.dirname"));
  for (const [name, text] of declarations(entries)) {
    await Deno.mkdir(dirname(join(dir, name)), { recursive: true });
    await Deno.writeTextFile(join(dir, name), text);
  }
}

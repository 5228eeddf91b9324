import { readdirSync } from "node:fs";
import { join } from "node:path";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { markStarts, mergeChunks } from "./merge_chunks.ts";
import { stageSource } from "./staged_source.ts";

/**
 * Deno gives CommonJS its `require` through this import, and puts it in a chunk that every command loads, where it
 * doubles the start-up. All that is left to require in a bundle is Node's own modules, which can be had on demand.
 */
const EAGER_REQUIRE = 'import{createRequire as __deno_internal_createRequire} from "node:module";';
const LAZY_REQUIRE = "var __deno_internal_createRequire=()=>id=>{" +
  "let found=process.getBuiltinModule(id);if(found)return found;throw new Error(`${id} is not in the bundle`)};";

/** Before it runs anything, Deno reads every file that a literal `import()` leads to. A computed one waits its turn. */
const CHUNK_IMPORT = /\bimport\(("\.\/[\w.-]+\.js")\)/g;
const COMPUTED_IMPORT = "import(String($1))";

/** Writes astu and its dependencies to `dir` as plain JavaScript, starting at `main.js`. */
export async function bundle(dir: string): Promise<void> {
  await bundleModules(dir, ["main.ts"], (code) => code.replace(CHUNK_IMPORT, COMPUTED_IMPORT), markStarts);
  await mergeChunks(dir);
  await Deno.copyFile(fromRoot("scripts/build/prelude.js"), join(dir, "prelude.js"));
  await edit(join(dir, "main.js"), (code) => `import"./prelude.js";${code}`);
}

/** Bundles these modules together, and passes each file that results through `change`. */
export async function bundleModules(
  dir: string,
  entries: readonly string[],
  change: (code: string) => string,
  prepare?: (source: string) => void,
): Promise<void> {
  await using source = await stageSource();
  prepare?.(source.path);
  await outputOf([
    Deno.execPath(),
    "bundle",
    "--frozen-lockfile",
    // Each dynamic import becomes a file of its own, so a command parses only the code that it runs.
    "--code-splitting",
    // Otherwise the bundle names each module by its path in this machine's package cache.
    "--minify",
    // ssh2's optional native add-ons, which it does without.
    "--external=*.node",
    "--external=cpu-features",
    `--outdir=${dir}`,
    ...entries,
  ], { cwd: source.path });
  for (const name of readdirSync(dir, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".js"))) {
    await edit(join(dir, name), (code) => change(code.replace(EAGER_REQUIRE, () => LAZY_REQUIRE)));
  }
}

async function edit(path: string, change: (text: string) => string): Promise<void> {
  await Deno.writeTextFile(path, change(await Deno.readTextFile(path)));
}

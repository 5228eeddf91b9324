import { basename, join } from "node:path";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";

/** The command, then each worker's module. `dir/name.ts` becomes `name.js` in the bundle. */
const ENTRY_POINTS = ["main.ts"];

/**
 * Deno gives CommonJS its `require` through this import, and puts it in a chunk that every command loads, where it
 * doubles the start-up. All that is left to require in a bundle is Node's own modules, which can be had on demand.
 */
const EAGER_REQUIRE = 'import{createRequire as __deno_internal_createRequire} from "node:module";';
const LAZY_REQUIRE = "var __deno_internal_createRequire=()=>id=>{" +
  "let found=process.getBuiltinModule(id);if(found)return found;throw new Error(`${id} is not in the bundle`)};";

/** Before it runs anything, Deno reads every file that a literal `import()` leads to. A computed one waits its turn. */
const CHUNK_IMPORT = /\bimport\(("\.\/[\w-]+\.js")\)/g;
const COMPUTED_IMPORT = "import(String($1))";

/** Writes astu and its dependencies to `dir` as plain JavaScript, starting at `main.js`. */
export async function bundle(dir: string): Promise<void> {
  await Deno.mkdir(dir, { recursive: true });
  await Deno.copyFile(fromRoot("scripts/build/prelude.js"), join(dir, "prelude.js"));
  for (const entry of ENTRY_POINTS) {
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
      entry,
    ], { cwd: fromRoot() });
    await edit(join(dir, `${basename(entry, ".ts")}.js`), (code) => `import"./prelude.js";${code}`);
  }
  for (const { name } of [...Deno.readDirSync(dir)]) {
    await edit(
      join(dir, name),
      (code) => code.replace(EAGER_REQUIRE, () => LAZY_REQUIRE).replace(CHUNK_IMPORT, COMPUTED_IMPORT),
    );
  }
}

async function edit(path: string, change: (text: string) => string): Promise<void> {
  await Deno.writeTextFile(path, change(await Deno.readTextFile(path)));
}

/**
 * The bundler makes a chunk for each set of dynamic imports that share code, so `astu run` would load 190 files, and
 * Deno looks each up in two caches. This joins the chunks that the same common starts need, so none of those loads more
 * code than it did.
 */
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { outputOf } from "../process.ts";
import { scratchFolder } from "../scratch_folder.ts";

/** Modules that are imported dynamically on the way to the commonest commands. */
const STARTS = [
  "src/cli/commands/results/freq.ts",
  "src/cli/commands/lookup.ts",
  "src/cli/cli.ts",
  "src/cli/commands/actions/run.ts",
  "src/actions/run.ts",
  "src/drivers/ssh/clients.ts",
  "src/drivers/ssh/driver.ts",
];
/** An export by which a start's file is known in the bundle. */
const MARK = "astuCommonStart";
const STATIC_IMPORT = /\bimport(?:\{([^}]*)\}from)?"\.\/(chunk-\w+\.js)"/g;
const EXPORTS = /\bexport\{([^}]*)\}/g;
const COMPUTED_IMPORT = "import(String(";
/** Stands for that while chunks are joined, so that the bundler neither follows it nor makes it literal. */
const HIDDEN_IMPORT = "astuHiddenImport(astuHiddenString(";

/** Call it on the staged source, before it is bundled. */
export function markStarts(source: string): void {
  for (const path of STARTS) {
    Deno.writeTextFileSync(join(source, path), `export const ${MARK} = 0;\n`, { append: true, create: false });
  }
}

export async function mergeChunks(dir: string): Promise<void> {
  const files = new Map(readdirSync(dir).map((name) => [name, Deno.readTextFileSync(join(dir, name))]));
  const groups = groupChunks(files);
  const homes = new Map([...groups].flatMap(([home, chunks]) => chunks.map((chunk) => [chunk, home])));
  await using scratch = await scratchFolder();
  const work = scratch.path;
  for (const [name, code] of files) {
    const home = homes.get(name);
    const linked = relink(code, (chunk) => homes.get(chunk) === home ? undefined : homes.get(chunk));
    if (home) {
      Deno.writeTextFileSync(join(work, name), linked.replaceAll(COMPUTED_IMPORT, HIDDEN_IMPORT));
      Deno.removeSync(join(dir, name));
    } else Deno.writeTextFileSync(join(dir, name), linked);
  }
  for (const [home, chunks] of groups) {
    Deno.writeTextFileSync(
      join(work, "all.js"),
      chunks.map((name) => reExport(name, files.get(name)!)).join(""),
    );
    const flags = [
      "--no-config",
      "--minify",
      "--external=*.merged.js",
      "--external=*.node",
      "--external=cpu-features",
    ];
    await outputOf([Deno.execPath(), "bundle", ...flags, "--output=out.js", "all.js"], { cwd: work });
    const merged = Deno.readTextFileSync(join(work, "out.js"));
    Deno.writeTextFileSync(join(dir, home), merged.replaceAll(HIDDEN_IMPORT, COMPUTED_IMPORT));
  }
}

/** By the name of the file that is to hold them. A chunk's imports are needed wherever it is, so there is no cycle. */
function groupChunks(files: ReadonlyMap<string, string>): Map<string, string[]> {
  const marked = [...files.keys()].filter((name) => files.get(name)!.includes(MARK)).sort();
  const needs = ["main.js", ...marked].map((start) => {
    const reached = new Set([start]);
    for (const name of reached) for (const [, , chunk] of files.get(name)!.matchAll(STATIC_IMPORT)) reached.add(chunk);
    reached.delete(start);
    return reached;
  });
  const chunks = new Set(needs.flatMap((reached) => [...reached]));
  return Map.groupBy(chunks, (chunk) => {
    // Every start comes after main.js.
    const users = needs[0].has(chunk) ? "main" : needs.map((reached) => Number(reached.has(chunk))).join("");
    return `${users}.merged.js`;
  });
}

function relink(code: string, homeOf: (chunk: string) => string | undefined): string {
  return code.replace(STATIC_IMPORT, (whole, names: string | undefined, chunk: string) => {
    const home = homeOf(chunk);
    if (!home) return whole;
    const renamed = pairsIn(names ?? "").map(([theirs, ours]) => `${mergedName(chunk, theirs)} as ${ours}`);
    return `import{${renamed.join()}}from"./${home}"`;
  });
}

function reExport(chunk: string, code: string): string {
  const names = pairsIn([...code.matchAll(EXPORTS)].at(-1)?.[1] ?? "");
  const list = names.map(([, name]) => `${name} as ${mergedName(chunk, name)}`);
  return `import"./${chunk}";export{${list.join()}}from"./${chunk}";`;
}

/** `a as b,c` is `[["a", "b"], ["c", "c"]]`. */
function pairsIn(list: string): [string, string][] {
  return list.split(",").filter(Boolean).map((item) => {
    const [from, to = from] = item.split(" as ");
    return [from, to];
  });
}

function mergedName(chunk: string, name: string): string {
  return `${name}_${chunk.slice("chunk-".length, -".js".length)}`;
}

import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import type { Architecture, SourceImage } from "../../../src/vm/images/image.ts";
import { fromRoot } from "../../root.ts";
import { fromCache, lockCache } from "../cache.ts";

/** A guest's disk that set-up builds into the cache. */
export interface Recipe {
  readonly name: string;
  readonly architecture: Architecture;
  /** Files of this folder. When one changes, the disk is built again. */
  readonly files: readonly string[];
  /** Writes the disk to `output`, and may leave anything in `workDir`. */
  build(workDir: string, output: string): Promise<unknown>;
}

interface Stamp {
  digest: string;
}

/** The path of a recipe's file. */
export function recipeFile(name: string): string {
  return fromRoot("scripts/lab/vm", name);
}

/** The image that `provideImage` has built. */
export function builtImage(recipe: Recipe): SourceImage {
  const stamp = readStamp(recipe);
  if (!stamp) throw new Error(`set-up has not built the guest ${recipe.name}; see docs/internals/contributing.md`);
  return { source: diskOf(recipe), digest: stamp.digest, architecture: recipe.architecture };
}

/** Builds the image, unless it is there and its recipe is as it was. */
export async function provideImage(recipe: Recipe): Promise<void> {
  using _lock = await lockCache(`${recipe.name}.lock`);
  if (readStamp(recipe)) return;
  console.error(`Building the guest ${recipe.name} in .cache/`);
  const workDir = await Deno.makeTempDir({ dir: fromCache(), prefix: "building-" });
  try {
    const output = `${workDir}/disk.qcow2`;
    await recipe.build(workDir, output);
    const stamp: Stamp = { digest: `sha256:${await sha256(output)}` };
    await Deno.writeTextFile(`${output}.json`, JSON.stringify(stamp));
    await Deno.rename(output, diskOf(recipe));
    await Deno.rename(`${output}.json`, `${diskOf(recipe)}.json`);
  } finally {
    await Deno.remove(workDir, { recursive: true });
  }
}

/** Named by its recipe, so that a change of branch does not undo a build. */
function diskOf(recipe: Recipe): string {
  const hash = createHash("sha256");
  for (const name of recipe.files) hash.update(Deno.readFileSync(recipeFile(name)));
  return fromCache(`${recipe.name}-${hash.digest("hex").slice(0, 8)}.qcow2`);
}

function readStamp(recipe: Recipe): Stamp | undefined {
  const disk = diskOf(recipe);
  if (existsSync(disk) && existsSync(`${disk}.json`)) return JSON.parse(Deno.readTextFileSync(`${disk}.json`));
}

async function sha256(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest("hex");
}

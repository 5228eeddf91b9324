import { existsSync } from "node:fs";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { fromCache } from "./cache.ts";

/** Holds all that `npm install` needs for astu, so that the lab can run it with `--offline`. */
export const NPM_CACHE = fromCache("npm");

/** Fetches what building and installing astu would otherwise download. */
export async function provideBuildDownloads(): Promise<void> {
  // Deno fetches esbuild the first time that it bundles anything.
  await outputOf([Deno.execPath(), "bundle", "--quiet", "scripts/permissions.ts"], { cwd: fromRoot() });

  const { scripts } = JSON.parse(await Deno.readTextFile(fromRoot("package.json"))) as { scripts: { prepare: string } };
  const [deno] = scripts.prepare.match(/deno@\S+/) ?? [];
  if (!deno) throw new Error("the prepare script in package.json names no version of Deno");
  const done = `${NPM_CACHE}/${deno}`;
  if (existsSync(done)) return;
  console.error(`Fetching ${deno} from npm into .cache/`);
  await outputOf(["npx", "--yes", `--cache=${NPM_CACHE}`, deno, "--version"], { cwd: fromCache() });
  await Deno.writeTextFile(done, "");
}

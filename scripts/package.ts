/** `deno task package`: writes dist/npm, which is what the npm package ships. npm runs it before it packs. */
import { rm } from "node:fs/promises";
import { bundle } from "./build/bundle.ts";
import { repairGitInstall } from "./build/git_install.ts";
import { LAUNCH } from "./build/launch.ts";
import { buildLibrary } from "./build/library.ts";
import { fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

await runMain(async () => {
  await repairGitInstall();
  await rm(fromRoot("dist/npm"), { recursive: true, force: true });
  await bundle(fromRoot("dist/npm/bundle"));
  await buildLibrary(fromRoot("dist/npm/library"));
  await Deno.writeTextFile(fromRoot("dist/npm/launch.sh"), LAUNCH);
});

/** `deno task docs`: writes the generated reference and the man pages, from the declarations in the source. */
import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { generatedFiles } from "./docs/generated.ts";
import { fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

await runMain(async () => {
  const files = await generatedFiles();
  rmSync(fromRoot("man"), { recursive: true, force: true });
  for (const [path, text] of files) {
    mkdirSync(dirname(fromRoot(path)), { recursive: true });
    Deno.writeTextFileSync(fromRoot(path), text);
  }
});

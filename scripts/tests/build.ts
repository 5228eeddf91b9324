/** Builds the executable for a test run, in the folder that it is given. It runs in the lab, so it fetches nothing. */
import { join } from "node:path";
import { buildExecutable } from "../build/executable.ts";
import { outputOf } from "../process.ts";
import { runMain } from "../run_main.ts";

await runMain(async () => {
  const [dir] = Deno.args;
  await buildExecutable({
    output: join(dir, "astu"),
    target: Deno.build.target,
    timeoutMs: 120_000,
    // The packed form unpacks here once, for every test.
    verify: async (executable) =>
      void await outputOf([executable, "--version"], { env: { XDG_CACHE_HOME: join(dir, "cache") } }),
  });
});

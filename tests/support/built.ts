import assert from "node:assert/strict";
import { join } from "node:path";
import { fromRoot } from "../../scripts/root.ts";
import type { Sandbox } from "./astu.ts";

/** Builds the executable inside a sandbox, and gives its path. */
export async function builtAstu(box: Sandbox): Promise<string> {
  const executable = join(box.root, "astu");
  const task = [Deno.execPath(), "task", "--quiet", `--config=${fromRoot("deno.json")}`];
  const build = await box.exec([...task, "build", `--output=${executable}`]);
  assert.equal(build.code, 0, build.stderr);
  return executable;
}

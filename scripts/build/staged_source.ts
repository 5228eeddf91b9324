import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fromRoot } from "../root.ts";

const INPUTS = ["src", "main.ts", "deno.json", "deno.lock"];

/**
 * Deno's minifier, esbuild 0.25, inlines a `using` variable that is read once, and the resource is then never disposed
 * of (https://github.com/evanw/esbuild/issues/4482). One that is never read is left alone.
 */
const USING = /^( *)((?:await )?using) (\w+) =/gm;
const UNREAD_USING = "$1let $3; $2 $3$$held = $3 =";

/** A temporary copy of the source that is safe to minify. */
export async function stageSource(): Promise<{ readonly path: string } & AsyncDisposable> {
  await using stack = new AsyncDisposableStack();
  const path = stack.adopt(await Deno.makeTempDir({ prefix: "astu-" }), (dir) => Deno.remove(dir, { recursive: true }));
  for (const name of INPUTS) cpSync(fromRoot(name), join(path, name), { recursive: true });
  for (const name of readdirSync(path, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".ts"))) {
    const file = join(path, name);
    Deno.writeTextFileSync(file, Deno.readTextFileSync(file).replace(USING, UNREAD_USING));
  }
  const kept = stack.move();
  return { path, [Symbol.asyncDispose]: () => kept.disposeAsync() };
}

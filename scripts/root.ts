import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** A path in the checkout, wherever the script was called from. */
export function fromRoot(...parts: string[]): string {
  return join(fileURLToPath(new URL("..", import.meta.url)), ...parts);
}

/** The folder that the person was in: `deno task` moves to the checkout's root before it runs anything. */
export function callerDir(): string {
  return Deno.env.get("INIT_CWD") ?? Deno.cwd();
}

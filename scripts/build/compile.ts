import { stripVTControlCharacters } from "node:util";
import { PERMISSIONS, UNSTABLE } from "../permissions.ts";
import { command } from "../process.ts";

/** `deno compile` could not get `denort`, the runtime that it builds on. */
export class RuntimeUnavailable extends Error {}

/** Compiles the `bundle` folder in `staging` to `output`. Both forms thus run the very same code. */
export async function compile(staging: string, output: string, target: string, timeoutMs: number): Promise<void> {
  const signal = AbortSignal.timeout(timeoutMs);
  const child = command([
    Deno.execPath(),
    "compile",
    "--no-config",
    "--no-lock",
    "--no-check",
    ...UNSTABLE,
    ...PERMISSIONS,
    `--target=${target}`,
    // Workers and computed imports are not in the main module's graph.
    "--include=bundle",
    `--output=${output}`,
    "bundle/main.js",
  ], { cwd: staging, signal, stdin: "null", stdout: "null", stderr: "piped" }).spawn();
  const { success, stderr } = await child.output();
  if (success) return;
  if (signal.aborted) throw new RuntimeUnavailable(`nothing came in ${timeoutMs / 1000} s; see --download-timeout`);
  const said = stripVTControlCharacters(new TextDecoder().decode(stderr)).split("Stack backtrace:")[0].trim();
  if (!said.includes("denort")) throw new Error(`deno compile failed\n${said}`);
  // Deno lists the causes, and the last is the root.
  throw new RuntimeUnavailable(said.slice(said.lastIndexOf("\n") + 1).replace(/^\s*\d+: /, ""));
}

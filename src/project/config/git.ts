import type { Env } from "./model.ts";

/** What git prints in `root`. Empty where git is absent or has no answer. */
export function askGit(root: string, env: Env, ...args: string[]): string {
  try {
    const options = { args, cwd: root, clearEnv: true, env: { ...env }, stdin: "null" } as const;
    const { success, stdout } = new Deno.Command("git", options).outputSync();
    return success ? new TextDecoder().decode(stdout).replace(/\n$/, "") : "";
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return "";
    throw error;
  }
}

import assert from "node:assert/strict";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { NPM_CACHE } from "../../scripts/lab/npm_cache.ts";
import { type Argv, outputOf } from "../../scripts/process.ts";
import { fromRoot } from "../../scripts/root.ts";
import type { RunOptions, Sandbox } from "./astu.ts";

export const REGISTRY = (await outputOf(["npm", "config", "get", "registry"])).trim();

export async function succeed(box: Sandbox, argv: Argv, options?: RunOptions): Promise<string> {
  const { code, stdout, stderr } = await box.exec(argv, options);
  assert.equal(code, 0, `${argv.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** The files that a commit of the work tree would hold. */
export async function projectFiles(): Promise<string[]> {
  const list = await outputOf(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: fromRoot(),
  });
  return list.split("\0").filter((name) => name !== "" && existsSync(fromRoot(name)));
}

/** A bare checkout, as a new user has it. */
export async function checkOut(box: Sandbox): Promise<string> {
  const dir = join(box.root, "checkout");
  for (const name of await projectFiles()) cpSync(fromRoot(name), join(dir, name));
  return dir;
}

export const OFFLINE = { npm_config_cache: NPM_CACHE, npm_config_offline: "true", npm_config_registry: REGISTRY };

/** Runs npm without a network, on the cache that set-up filled. */
export async function npm(box: Sandbox, cwd: string, ...args: string[]): Promise<string> {
  return await succeed(box, ["npm", ...args], { cwd, env: OFFLINE });
}

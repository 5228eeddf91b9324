import { basename, dirname, join } from "node:path";
import { exists, ifReadable } from "../../base/files.ts";
import { AstuError } from "../../base/error.ts";
import type { Env } from "./model.ts";

/** In one folder, the first of these is the project file. */
export const PROJECT_FILES = [".astu.yaml", ".rr.yaml"] as const;

/** The project files of the nearest folder that has any. */
export function findProjectFiles(cwd: string, env: Env): string[] {
  return projectFilesIn(findProjectRoot(cwd, env));
}

/**
 * The nearest folder below home with a project file or `.git`, else `cwd`. A host's folder is named after the repository,
 * so syncing only a part of that would delete the rest there.
 */
export function findProjectRoot(cwd: string, env: Env): string {
  const home = env.HOME && realPath(env.HOME);
  for (let folder = realPath(cwd);; folder = dirname(folder)) {
    if (projectFilesIn(folder).length > 0 || exists(join(folder, ".git"))) return folder;
    const parent = dirname(folder);
    if ([folder, parent].includes(home) || parent === folder) return realPath(cwd);
  }
}

export function projectFilesIn(folder: string): string[] {
  return PROJECT_FILES.map((name) => join(folder, name)).filter(exists);
}

/** Whether a project file is held to what rr accepts. */
export function isRrFile(path: string): boolean {
  return /(^|\.)rr\./i.test(basename(path));
}

export function globalFilePath(env: Env): string {
  if (env.HOME) return join(env.HOME, ".rr", "config.yaml");
  throw new AstuError("CONFIG_NOT_FOUND", "HOME is not set, so there is no ~/.rr/config.yaml", {
    suggestion: "Set HOME to your home folder.",
  });
}

function realPath(path: string): string {
  return ifReadable(() => Deno.realPathSync(path)) ?? path;
}

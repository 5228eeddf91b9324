import { basename, dirname, join } from "node:path";
import { AstuError } from "../../base/error.ts";
import type { Env } from "./model.ts";

/** In one folder, the first of these is the project file. */
export const PROJECT_FILES = [".astu.yaml", ".rr.yaml"] as const;

/** The project files of the nearest folder that has any. The search ends after a git root, or before the home folder. */
export function findProjectFiles(cwd: string, env: Env): string[] {
  const home = env.HOME && realPath(env.HOME);
  for (let folder = realPath(cwd);; folder = dirname(folder)) {
    const found = projectFilesIn(folder);
    const parent = dirname(folder);
    if (found.length > 0 || exists(join(folder, ".git")) || [folder, parent].includes(home) || parent === folder) {
      return found;
    }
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

/** A broken link counts, so that it is reported rather than passed over for another project's file. */
export function exists(path: string): boolean {
  try {
    Deno.lstatSync(path);
    return true;
  } catch (error) {
    return error instanceof Deno.errors.PermissionDenied;
  }
}

function realPath(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    return path;
  }
}

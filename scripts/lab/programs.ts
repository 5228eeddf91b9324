import { existsSync } from "node:fs";
import { resolve } from "node:path";

/** The caller's PATH, and the administrator's folders that an ordinary user's PATH leaves out. */
export function searchPath(): string {
  return [...new Set([...(Deno.env.get("PATH") ?? "").split(":"), "/usr/sbin", "/sbin"])].filter(Boolean).join(":");
}

/** Where a program is installed, if it is. A library is named by its whole path. */
export function findProgram(name: string): string | undefined {
  return searchPath().split(":").map((dir) => resolve(dir, name)).find((path) => existsSync(path));
}

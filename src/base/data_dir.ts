import { AstuError } from "./error.ts";

export function defaultDataDir({ XDG_DATA_HOME, HOME }: Readonly<Record<string, string>>): string {
  // The XDG specification says that a relative path is to be ignored.
  if (XDG_DATA_HOME?.startsWith("/")) return `${XDG_DATA_HOME}/astu`;
  if (!HOME) {
    throw new AstuError("USAGE", "there is no home folder to keep results in", {
      suggestion: "Set HOME, or name a folder with --data-dir.",
    });
  }
  return Deno.build.os === "darwin" ? `${HOME}/Library/Application Support/astu` : `${HOME}/.local/share/astu`;
}

import { AstuError } from "../../../base/error.ts";

/** The paths that an absolute pattern of `*`, `?` and `[...]` may stand for, in the order of `glob(3)`. */
export function glob(pattern: string): string[] {
  let paths = [""];
  for (const part of pattern.split("/").slice(1)) {
    if (!/[*?]|\[.+\]/.test(part)) {
      paths = paths.map((path) => `${path}/${part}`);
      continue;
    }
    const matcher = toRegExp(part);
    const matches = (name: string): boolean => (name[0] !== "." || part[0] === ".") && matcher.test(name);
    paths = paths.flatMap((path) => namesIn(path || "/").filter(matches).map((name) => `${path}/${name}`));
  }
  return paths.sort();
}

function toRegExp(part: string): RegExp {
  const source = part.replace(/\[(!?)(\]?[^\]]*)\]|[^\w]/g, (text, negated?: string, members?: string) => {
    if (members) return `[${negated ? "^" : ""}${members.replace(/[\\\]^]/g, "\\$&")}]`;
    return text === "*" ? ".*" : text === "?" ? "." : text.replace(/[^\w]/g, "\\$&");
  });
  try {
    return new RegExp(`^${source}$`, "s");
  } catch {
    // A backward range, as in [z-a], matches nothing.
    return /(?!)/;
  }
}

function namesIn(folder: string): string[] {
  try {
    return Array.from(Deno.readDirSync(folder), (entry) => entry.name);
  } catch (cause) {
    if (!(cause instanceof Deno.errors.NotCapable)) return [];
    throw new AstuError("PERMISSION_DENIED", `Deno's permissions do not allow reading ${folder}`, {
      suggestion: `Add --allow-read=${folder}, or pass -F none to read no ssh_config.`,
      cause,
    });
  }
}

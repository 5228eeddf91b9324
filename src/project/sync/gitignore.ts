import { join } from "node:path";
import { ifReadable } from "../../base/files.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { askGit } from "../config/git.ts";
import type { Env } from "../config/model.ts";
import { WILDCARD } from "./pattern.ts";

interface Rule {
  readonly ignores: boolean;
  /** In rsync's syntax, with every backslash an escape. */
  readonly pattern: string;
}

/**
 * The tree's .gitignore files as rsync filter rules. rsync can read them itself, but takes `!keep` for a name, anchors
 * patterns differently, and guards the host's ignored files only by the host's older copy.
 */
export function gitignoreFilters(root: string, excludes: readonly string[]): string[] {
  // Only to save time: rules from inside a folder that rsync leaves out have no effect.
  const excludedNames = new Set([".git", ...excludes.map((pattern) => pattern.replace(/\/$/, ""))]);
  const found: Rule[][] = [];
  const visit = (folder: string, inherited: readonly (readonly [RegExp, boolean])[]): void => {
    const entries = listFolder(join(root, folder));
    const hasFile = entries.some(({ name, isFile }) => isFile && name === ".gitignore");
    const own = hasFile ? parseGitignore(read(join(root, folder, ".gitignore")), folder) : [];
    found.push(own);
    const tests = [...own.map((rule) => [folderTest(rule), rule.ignores] as const), ...inherited];
    for (const { name, isDirectory } of entries) {
      if (!isDirectory || excludedNames.has(name)) continue;
      const path = `${folder}${name}/`;
      if (!tests.find(([test]) => test.test(path))?.[1]) visit(path, tests);
    }
  };
  visit("/", []);
  // In git the last and deepest rule wins, and in rsync the first.
  return found.reverse().flat().map(({ ignores, pattern }) => {
    // rsync sees escapes only in a pattern that has a wildcard.
    return `${ignores ? "-" : "+"} ${WILDCARD.test(pattern) ? pattern : pattern.replace(/\\(.)/gs, "$1")}`;
  });
}

/**
 * The untracked paths that git ignores, which it may by `.git/info/exclude`, the user's own ignore file or a .gitignore
 * above `root`. None where `root` is ignored itself, as under a repository of dotfiles.
 */
export function ignoredByGit(root: string, env: Env): Set<string> {
  const listed = askGit(root, env, "ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory");
  const paths = listed.split("\0").filter(Boolean).map((path) => path.replace(/\/$/, ""));
  if (paths.length === 0) return new Set();
  const isRootIgnored = askGit(root, env, "rev-parse", "--show-prefix") && askGit(root, env, "check-ignore", root);
  // A folder that merely has nothing but ignored files is listed ahead of them, and a command may need it.
  return new Set(isRootIgnored ? [] : paths.filter((path, index) => !paths[index + 1]?.startsWith(`${path}/`)));
}

/** The strongest rule comes first. `folder` starts and ends with a slash. */
function parseGitignore(text: string, folder: string): Rule[] {
  const base = folder.replace(/[*?[\\]/g, "\\$&");
  return text.split(/\r?\n/).reverse().flatMap((written) => {
    const line = /^(?:\\.|[^\\])*?(?= *$)/s.exec(written)?.[0] ?? "";
    const ignores = !line.startsWith("!");
    const slash = line.endsWith("/") ? "/" : "";
    const body = line.slice(ignores ? 0 : 1, line.length - slash.length);
    if (line.startsWith("#") || body === "" || body === "/" || body.includes("\0")) return [];
    const parts = (body.includes("/") ? body.replace(/^\//, "") : `**/${body}`).split("/");
    return spellings(parts).map((rest) => ({ ignores, pattern: base + rest + slash }));
  });
}

/** To git, `**` between slashes may be no folder at all, and anywhere else is `*`. To rsync it is neither. */
function spellings([part, ...rest]: readonly string[]): string[] {
  const isDeep = /^\*\*+$/.test(part);
  const plain = part.replace(/\\.|\*+/gs, (match) => match[0] === "*" ? "*" : match);
  if (rest.length === 0) return [isDeep ? "?**" : plain];
  return spellings(rest).flatMap((tail) => isDeep ? [tail, `**/${tail}`] : [`${plain}/${tail}`]);
}

/** Matches the folders that a pattern does. One with a bracket errs toward a visit. */
function folderTest({ pattern, ignores }: Rule): RegExp {
  if (pattern.includes("[")) {
    return ignores ? /(?!)/ : folderTest({ pattern: pattern.replace(/\\?\[.*/s, "**"), ignores });
  }
  const source = pattern.replace(/\/$/, "").replace(/\\.|\*\*|[^\w/]/gsu, (token) => {
    const wild = { "**": ".*", "*": "[^/]*", "?": "[^/]" }[token];
    return wild ?? `\\u{${token.codePointAt(token[0] === "\\" && token.length > 1 ? 1 : 0)!.toString(16)}}`;
  });
  return new RegExp(`^${source}/$`, "su");
}

/** rsync reports a folder that cannot be read. */
export function listFolder(folder: string): Deno.DirEntry[] {
  return ifReadable(() => [...Deno.readDirSync(folder)]) ?? [];
}

function read(file: string): string {
  try {
    return decodeText(Deno.readFileSync(file));
  } catch (error) {
    throw new AstuError("RSYNC_FAILED", `cannot read ${file}: ${systemReason(error)}`, {
      suggestion: "Without it, ignored files would be sent. Make it readable, or set sync.respect_gitignore to false.",
    });
  }
}

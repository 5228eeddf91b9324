import { join } from "node:path";
import { ifReadable } from "../../base/files.ts";
import { askGit } from "../config/git.ts";
import type { Env } from "../config/model.ts";
import { exactPattern, nameTest, withoutFolderMark } from "./pattern.ts";

/** Each is an argument for rsync, which tries every rule on every file. */
const MOST_FILES = 2000;

export interface TrackedRules {
  /** They go ahead of those from .gitignore. */
  readonly rules: readonly string[];
  /** The files that they let through, and the ignored folders on the way. */
  readonly paths: ReadonlySet<string>;
  readonly warnings: readonly string[];
}

/** The files that git tracks, though they match one of its ignore rules. */
export function trackedButIgnored(root: string, env: Env): string[] {
  return askGit(root, env, "ls-files", "-z", "--cached", "--ignored", "--exclude-standard").split("\0").filter(Boolean);
}

/** Lets tracked files past the rules from .gitignore. All else in an ignored folder stays ignored, on both sides. */
export function trackedRules(root: string, tracked: readonly string[], gitignore: readonly string[]): TrackedRules {
  const tests = (tracked.length > 0 ? gitignore : []).map((rule) => ({ rule, test: nameTest(rule.slice(2)) }));
  const isIgnored = (path: string, isFolder: boolean): boolean =>
    tests.find(({ rule, test }) => (isFolder || withoutFolderMark(rule) === rule) && test.test(`/${path}`))
      ?.rule[0] === "-";
  const files: string[] = [];
  const folders = new Set<string>();
  for (const path of tracked.filter((path) => isSendable(join(root, path)))) {
    const above = Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index));
    const first = above.findIndex((folder) => isIgnored(folder, true));
    if (first >= 0) { for (const folder of above.slice(first)) folders.add(folder); }
    if (first >= 0 || isIgnored(path, false)) files.push(path);
  }
  if (files.length > MOST_FILES) {
    const warning = `${files.length} files that git tracks, such as ${files[0]}, match .gitignore and were not sent. ` +
      `For more than ${MOST_FILES}, name them or their folder with ! in .gitignore`;
    return { rules: [], paths: new Set(), warnings: [warning] };
  }
  const rules = [
    ...files.map((path) => `+ ${exactPattern(path)}`),
    ...Array.from(folders, (path) => `+ ${exactPattern(path)}/`),
    ...Array.from(folders, (path) => `- ${exactPattern(`${path}/*`).slice(0, -2)}*`),
  ];
  return { rules, paths: new Set([...files, ...folders]), warnings: [] };
}

function isSendable(path: string): boolean {
  return ifReadable(() => !Deno.lstatSync(path).isDirectory) ?? false;
}

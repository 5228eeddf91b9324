import { join } from "node:path";
import type { SyncSettings } from "../config/model.ts";
import { gitignoreFilters, listFolder } from "./gitignore.ts";
import { type EntryType, type HostFolder, MARKER } from "./host_folder.ts";
import { exactPattern, nameTest, withoutFolderMark } from "./pattern.ts";
import { type TrackedRules, trackedRules } from "./tracked.ts";

/** `lock.dir` may be inside `dir`, and to delete the lock would let a second run in. */
const LOCK = "rr.lock/";

/** A local entry that rsync would send, though the host may have something of that name which must stay. */
interface Contender {
  readonly path: string;
  readonly type: EntryType;
}

/**
 * What a sync sends and spares, as rsync's rules. To rsync `name/` is only a folder, and a protected entry still gives
 * way to one of another type. So the entries that could replace one are checked against the host.
 */
export class SyncFilters {
  readonly #root: string;
  readonly #preserve: readonly string[];
  /** Each starts with `- ` or `+ `. The first that matches wins. */
  readonly #rules: readonly string[];
  readonly #deletesExcluded: boolean;
  /** What git ignores, and no rule leaves out. */
  readonly #ignored: string[] = [];
  readonly #tracked: TrackedRules;
  readonly #contenders: readonly Contender[];

  constructor(
    root: string,
    { preserve, exclude, respectGitignore, flags }: SyncSettings,
    ignored?: ReadonlySet<string>,
    tracked: readonly string[] = [],
  ) {
    this.#root = root;
    this.#preserve = [...preserve, LOCK].filter(Boolean).map((pattern) => pattern.replace(/^\.\//, "/"));
    const gitignore = respectGitignore ? gitignoreFilters(root, exclude) : [];
    this.#tracked = trackedRules(root, tracked, gitignore);
    this.#rules = [
      ...exclude.filter(Boolean).map((pattern) => /^[+-] /.test(pattern) ? pattern : `- ${pattern}`),
      ...this.#tracked.rules,
      ...gitignore,
    ];
    this.#deletesExcluded = flags.includes("--delete-excluded");
    this.#contenders = this.#walk(ignored);
  }

  /** What `options` needs to know of on the host. */
  get paths(): string[] {
    return this.#contenders.map(({ path }) => path);
  }

  options({ entries, nested }: HostFolder): { options: string[]; warnings: string[] } {
    const warnings = [...this.#tracked.warnings];
    const held: string[] = [];
    for (const { path, type } of this.#contenders) {
      const there = entries.get(path);
      // A worktree's or submodule's names a folder of this machine.
      if (/(^|\/)\.git$/.test(path) && type !== "folder") held.push(path);
      else if (!there || held.some((above) => path.startsWith(`${above}/`))) continue;
      else if (there.type !== type || type === "link" && there.target !== Deno.readLinkSync(join(this.#root, path))) {
        held.push(path);
        warnings.push(`${path} was not sent, as this ${type} would replace a ${there.type} that is kept on the host`);
      }
    }
    const rules = [
      ...[MARKER, ...this.#ignored, ...held].map(exactPattern).flatMap((pattern) => [`H ${pattern}`, `P ${pattern}`]),
      ...nested.map((path) => `P ${exactPattern(`${path}/*`).slice(0, -2)}***`),
      // A rule for the folder alone would not shield what is in it, once the project has a folder of that name too.
      ...this.#preserve.map(withoutFolderMark).flatMap((pattern) => [`P ${pattern}`, `P ${pattern}/**`]),
      ...this.#rules.flatMap((rule) =>
        namesFolder(rule) && !this.#deletesExcluded ? [rule, `P ${withoutFolderMark(rule.slice(2))}`] : rule
      ),
    ];
    return { options: rules.map((rule) => `--filter=${rule}`), warnings };
  }

  #walk(ignored?: ReadonlySet<string>): Contender[] {
    const rules = this.#rules.map((rule) => ({
      test: nameTest(rule.slice(2)),
      excludes: rule.startsWith("-"),
      foldersOnly: withoutFolderMark(rule) !== rule,
    }));
    const preserved = this.#preserve.map(nameTest);
    const found: Contender[] = [];
    const visit = (folder: string, inPreserved: boolean): void => {
      for (const { name, isDirectory, isSymlink } of listFolder(this.#root + folder)) {
        const path = `${folder}/${name}`;
        const matching = rules.filter(({ test }) => test.test(path));
        if (matching.find(({ foldersOnly }) => isDirectory || !foldersOnly)?.excludes) continue;
        if (ignored?.has(path.slice(1))) {
          this.#ignored.push(path.slice(1));
          continue;
        }
        const type = isDirectory ? "folder" : isSymlink ? "link" : "file";
        const isPreserved = preserved.some((test) => test.test(path));
        if (
          isPreserved || this.#tracked.paths.has(path.slice(1)) || matching[0]?.excludes || inPreserved && isDirectory
        ) {
          found.push({ path: path.slice(1), type });
        }
        if (isDirectory) visit(path, inPreserved || isPreserved);
      }
    };
    visit("", false);
    return found;
  }
}

/** A rule that leaves out every folder of some place names none, and the files beside those are the project's. */
function namesFolder(rule: string): boolean {
  const name = withoutFolderMark(rule);
  return rule.startsWith("-") && name !== rule && !/(^- |\/)\??\*+$/.test(name);
}

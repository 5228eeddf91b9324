import { Buffer } from "node:buffer";
import { posix, resolve } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import type { PullItem } from "../config/model.ts";
import { hostPathWord, lastLine, runHostScript } from "../host_script.ts";
import { MARKER } from "./host_folder.ts";
import { ON_HOST, rsync } from "./rsync.ts";
import type { Change } from "./rsync_output.ts";

/**
 * No links, devices, owners or special modes: with only plain files and folders, nothing can lead out of `dest`. By
 * checksum, as two results can have one size and be written in one second.
 */
const OPTIONS = ["-rtzc", "--omit-dir-times", "--no-relative", "--from0", `--exclude=${MARKER}`];

export interface PullRequest {
  /** The host's project folder, as configured. */
  readonly dir: string;
  readonly items: readonly PullItem[];
  /** The local folder that a relative destination starts from. */
  readonly cwd: string;
  /** For items with none of their own. The default is `cwd`. */
  readonly dest?: string;
  /** Gives a new folder, into which the local files that are replaced in `dest` go. */
  readonly backupFor?: (dest: string) => string;
  readonly dryRun?: boolean;
  readonly onChange?: (change: Change) => void;
}

export interface PullResult {
  /** Each path is absolute. */
  readonly changes: readonly Change[];
  /** The patterns that matched nothing. The others were pulled. */
  readonly unmatched: readonly string[];
  /** Why some matches were not pulled. */
  readonly clashes: readonly string[];
  readonly warnings: readonly string[];
}

/** Copies what each pattern matches into its destination, under its last name. It deletes nothing. */
export async function pullFrom(session: Session, request: PullRequest, signal: AbortSignal): Promise<PullResult> {
  const { items } = request;
  if (items.length === 0) return { changes: [], unmatched: [], clashes: [], warnings: [] };
  const enter = `cd ${hostPathWord(request.dir)} || exit`;
  const matches = await expand(session, enter, items.map(({ src }) => src), signal);
  const changes: Change[] = [];
  const warnings: string[] = [];
  const clashes: string[] = [];
  const destOf = (index: number): string => resolve(request.cwd, items[index].dest || request.dest || ".");
  for (const [dest, indexes] of Map.groupBy(items.keys(), destOf)) {
    const names = withoutClashes(indexes.flatMap((index) => matches[index]), clashes);
    if (names.length === 0) continue;
    if (!request.dryRun) await makeFolder(dest);
    const backup = request.dryRun ? undefined : request.backupFor?.(dest);
    const keeping = backup ? ["--backup", `--backup-dir=${backup}`] : [];
    const list = await Deno.makeTempFile({ prefix: "astu-pull-" });
    try {
      await Deno.writeFile(list, Buffer.concat(names.flatMap((name) => [name, Buffer.of(0)])));
      const { messages } = await rsync(session, {
        options: [...OPTIONS, ...keeping, `--files-from=${list}`, ...request.dryRun ? ["-n"] : []],
        source: `${ON_HOST}./`,
        destination: `${request.dryRun && !await exists(dest) ? `${list}.absent` : dest}/`,
        prepare: enter,
        check() {},
        onChange(change) {
          changes.push({ ...change, path: posix.join(dest, change.path) });
          request.onChange?.(changes.at(-1)!);
        },
      }, signal);
      warnings.push(...messages.filter((line) => /^(skipping|file has vanished)/.test(line)));
    } finally {
      await Deno.remove(list);
    }
  }
  return {
    changes,
    unmatched: items.filter((_, index) => matches[index].length === 0).map(({ src }) => src),
    clashes,
    warnings,
  };
}

/** Throws unless the pattern stays inside the host's project folder. */
export function checkPullPattern(pattern: string): void {
  if (pattern === "" || pattern.includes("\0") || leaves(pattern)) {
    throw new AstuError("USAGE", `cannot pull "${pattern}": it is not inside the project's folder`, {
      suggestion: "Write it from the host's dir, as in 'dist/*.whl'. For any other path, use 'astu pull'.",
    });
  }
}

function leaves(path: string): boolean {
  return path.startsWith("/") || path.split("/").includes("..");
}

/** The paths that each pattern matches. An unquoted variable, with no IFS, is globbed and nothing else. */
async function expand(session: Session, enter: string, patterns: string[], signal: AbortSignal): Promise<Buffer[][]> {
  patterns.forEach(checkPullPattern);
  const script = `${enter}; IFS=
for pattern in ${patterns.map((pattern) => shellQuote(`./${pattern}`)).join(" ")}; do
  say ""
  if [ -e "$pattern" ]; then say "$pattern"; continue; fi
  for path in $pattern; do
    case $path in */. | */./) continue;; esac
    if [ -e "$path" ] || [ -L "$path" ]; then say "$path"; fi
  done
done`;
  const { code, fields, stderr } = await runHostScript(session, script, signal);
  if (code !== 0) {
    throw new AstuError("RSYNC_FAILED", `cannot enter the project's folder on the host: ${lastLine(stderr)}`, {
      suggestion: "Check the host's dir. 'astu project sync' makes it.",
    });
  }
  const matches: Buffer[][] = patterns.map(() => []);
  let index = -1;
  for (const field of fields) {
    if (field.length === 0) index++;
    // Some shells match .. with .*
    else if (!leaves(String(field))) matches[index]?.push(field);
  }
  return matches;
}

/** Of two matches that would land on one name, rsync would drop or merge one without a word. */
function withoutClashes(paths: readonly Buffer[], clashes: string[]): Buffer[] {
  const landed = new Map<string, Buffer>();
  for (const path of paths) {
    const text = posix.normalize(path.toString("latin1"));
    const name = text.endsWith("/") ? text : posix.basename(text);
    const first = landed.get(name);
    if (!first) landed.set(name, path);
    else if (posix.normalize(first.toString("latin1")) !== text) {
      const [left, kept] = [path, first].map((each) => posix.normalize(String(each)));
      clashes.push(`${left} was not pulled, as ${kept} has the same name`);
    }
  }
  return [...landed.values()];
}

function exists(path: string): Promise<boolean> {
  return Deno.stat(path).then(() => true, () => false);
}

async function makeFolder(dest: string): Promise<void> {
  try {
    await Deno.mkdir(dest, { recursive: true });
  } catch (error) {
    throw new AstuError("RSYNC_FAILED", `cannot make the folder ${dest}: ${systemReason(error)}`, {
      suggestion: "Choose another destination.",
    });
  }
}

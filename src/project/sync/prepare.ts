import { join, posix } from "node:path";
import { ifReadable } from "../../base/files.ts";
import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Invalidation } from "../config/model.ts";
import { hostPathWord, lastLine, MODIFIED, type ScriptAnswer } from "../host_script.ts";

/** Exit codes, apart from any of rsync's. */
const UNSAFE = 90;
export const NO_FOLDER = 91;
const NOT_CLEARED = 92;
/** A smaller difference between the clocks cannot be told from the time that the script takes to arrive. */
const SKEW_SECONDS = 10;

/** A folder on the host that was deleted because a lock file is newer. */
export interface Invalidated {
  readonly dir: string;
  readonly lockfile: string;
}

/** Enters `dir`, which it makes, unless deleting in it would wreck the host. */
export function enterScript(dir: string, dryRun: boolean): string {
  const make = dryRun
    ? `dir=$(mktemp -d) || exit ${NO_FOLDER}; trap 'cd /; rmdir "$dir"' EXIT`
    : `mkdir -p "$dir" || exit ${NO_FOLDER}`;
  return `dir=${hostPathWord(dir)}
[ -d "$dir" ] || { ${make}; }
cd -P "$dir" || exit ${NO_FOLDER}
refuse() { say "$1"; exit ${UNSAFE}; }
[ . -ef / ] && refuse "the root folder"
[ . -ef "$HOME" ] && refuse "the home folder"
[ . -ef /tmp ] && refuse "/tmp"
for above in "$HOME" "$(cd -P "$HOME" 2>/dev/null && pwd)"; do
  while [ "\${above%/*}" != "$above" ]; do
    above=\${above%/*}; [ . -ef "$above" ] && refuse "a folder that holds the home folder"
  done
done`;
}

/** Deletes the folders that are older than their lock files. It follows no link out of the current folder. */
export function invalidateScript(root: string, invalidations: readonly Invalidation[], dryRun: boolean): string {
  const calls = invalidations.flatMap(({ lockfile, dirs }) => {
    const changed = modifiedAt(join(root, lockfile));
    if (changed === undefined) return [];
    return dirs.map((dir) => ["invalidate", inside(dir), `${changed}`, dir, lockfile].map(shellQuote).join(" "));
  });
  if (calls.length === 0) return "";
  return `${MODIFIED}
top=$PWD; skew=$(($(date +%s) - ${Math.floor(Date.now() / 1000)}))
[ \${skew#-} -gt ${SKEW_SECONDS} ] || skew=0
invalidate() (
  [ -d "$1" ] && cd -P "\${1%/*}" && built=$(modified "./\${1##*/}/.") && [ $built -lt $(($2 + skew)) ] || exit 0
  case $PWD/ in "$top"/*) ;; *) say outside "$3" "$4"; exit 0;; esac
  ${dryRun ? "" : 'rm -rf "./${1##*/}" || exit'}
  say cleared "$3" "$4"
)
${calls.map((call) => `${call} || exit ${NOT_CLEARED}`).join("\n")}`;
}

/** What the two scripts did. Throws if they refused. */
export function readPreparation(
  { code, fields, stderr }: ScriptAnswer,
  dir: string,
): { invalidated: Invalidated[]; warnings: string[] } {
  if (code === UNSAFE) {
    throw new AstuError("CONFIG_INVALID", `refusing to sync to "${dir}": on the host it is ${fields[0]}`, {
      suggestion:
        "Sync deletes what the project lacks. Set the host's dir to a folder of its own, as in ~/projects/app.",
    });
  }
  if (code === NO_FOLDER || code === NOT_CLEARED) {
    const what = code === NO_FOLDER ? `use "${dir}"` : "delete an outdated folder";
    throw new AstuError("RSYNC_FAILED", `cannot ${what} on the host: ${lastLine(stderr)}`, {
      suggestion: "Check the host's dir, and that the account can write to it.",
    });
  }
  const invalidated: Invalidated[] = [];
  const warnings: string[] = [];
  for (let at = 0; at + 2 < fields.length; at += 3) {
    const [verdict, dir, lockfile] = fields.slice(at, at + 3).map(String);
    if (verdict === "outside") warnings.push(`${dir} is older than ${lockfile}, but stays: a link leads out of dir`);
    else if (!invalidated.some((earlier) => earlier.dir === dir)) invalidated.push({ dir, lockfile });
  }
  return { invalidated, warnings };
}

/** With no slash at its end, so that `rm` takes a link itself and not what it leads to. */
function inside(dir: string): string {
  const path = posix.normalize(dir).replace(/\/$/, "");
  if (/^(\/|\.?$|\.\.(\/|$))/.test(path)) {
    throw new AstuError("CONFIG_INVALID", `sync.invalidations names "${dir}", which is not inside the project`, {
      suggestion: "Name a folder below the project's own, as in node_modules/.",
    });
  }
  return `./${path}`;
}

function modifiedAt(file: string): number | undefined {
  return ifReadable(() => Math.floor(Deno.statSync(file).mtime!.getTime() / 1000));
}

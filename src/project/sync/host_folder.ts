import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import { lastLine, runHostScript } from "../host_script.ts";
import type { Owner } from "./owner.ts";
import { enterScript, NO_FOLDER, readPreparation } from "./prepare.ts";

/** A folder in a host's `dir`, which hides itself from git with a .gitignore of its own. */
export const MARKER = ".astu-project";
/**
 * Says whose a host's folder is. It is only added to: the last line `project CHECKOUT [REPOSITORY]` counts, and each
 * line `holds PATH` names a project's folder inside this one.
 */
const MARK = `${MARKER}/owner`;
/** Outside every project's folder, so that neither a sync nor a task's cleaning reaches it. */
const STATE = '"$HOME/.local/state/astu"';

/**
 * A task may clean the mark away, so it has a copy outside. That is named by the folder's inode and time of birth, and
 * says nothing of a new folder at the same path. `find_mark FOLDER` sets `mark` to the one to read.
 */
const MARKS = `name_copy() {
  born=$(stat -c %i-%.9W "$1/." 2>/dev/null || stat -f %i-%FB "$1/." 2>/dev/null) || return
  case \${born#*-} in [1-9]*) copy=${STATE}/folders/$born;; *) return 1;; esac
}
find_mark() {
  mark=$1/${MARK}
  [ -f "$mark" ] && [ ! -L "$mark" ] && [ ! -L "$1/${MARKER}" ] && return
  name_copy "$1" && mark=$copy && [ -f "$mark" ]
}
restore_mark() {
  find_mark "$1"; found=$?
  [ -d "$1/${MARKER}" ] && [ ! -L "$1/${MARKER}" ] || { rm -f "$1/${MARKER}" && mkdir "$1/${MARKER}"; } || return
  [ -e "$1/${MARKER}/.gitignore" ] || echo '*' >"$1/${MARKER}/.gitignore" || return
  [ ! -L "$1/${MARK}" ] || rm -f "$1/${MARK}"
  [ $found != 0 ] || [ "$mark" = "$1/${MARK}" ] || cat "$mark" >"$1/${MARK}"
}
add_mark() {
  restore_mark "$1" && printf '%s\\n' "$2" >>"$1/${MARK}" || return
  { name_copy "$1" && mkdir -p "\${copy%/*}" && cat "$1/${MARK}" >"$copy"; } 2>/dev/null || :
}`;

const IS_EMPTY = 'is_empty() { names=$(ls -A) && [ -z "$names" ]; }';

export type EntryType = "file" | "folder" | "link";

/** What a sync finds in the host's `dir`. */
export interface HostFolder {
  readonly owner?: Owner;
  readonly empty: boolean;
  /** The folders of projects inside it. */
  readonly nested: readonly string[];
  /** Those of the paths asked about that exist. */
  readonly entries: ReadonlyMap<string, { readonly type: EntryType; readonly target: string }>;
}

/** Looks at `dir`, and at these paths in it. A real run makes `dir` first, as that can change where `..` leads. */
export async function surveyFolder(
  session: Session,
  { dir, dryRun }: { readonly dir: string; readonly dryRun: boolean },
  paths: readonly string[],
  signal: AbortSignal,
): Promise<HostFolder> {
  const script = `${enterScript(dir, dryRun)}
${IS_EMPTY}
${MARKS}
if find_mark .; then
  own=$mark
  ${dryRun ? "" : `[ "$own" = ./${MARK} ] || restore_mark .`}
  while IFS= read -r line; do
    case $line in
      "project "*) say owner "\${line#* }" "";;
      "holds "*) find_mark "./\${line#* }" && say nested "\${line#* }" "";;
    esac
  done <"$own"
elif is_empty; then say empty "" ""; fi
look() {
  if [ -L "./$1" ]; then say link "$1" "$(readlink "./$1")"
  elif [ -d "./$1" ]; then say folder "$1" ""
  elif [ -e "./$1" ]; then say file "$1" ""; fi
}
${paths.map((path) => `look ${shellQuote(path)}`).join("\n")}
exit 0`;
  const fields = await ask(session, script, dir, signal);
  let owner: Owner | undefined;
  const nested: string[] = [];
  const entries = new Map<string, { type: EntryType; target: string }>();
  for (let at = 0; at + 2 < fields.length; at += 3) {
    const [kind, text, target] = fields.slice(at, at + 3);
    if (kind === "owner") owner = { checkout: text.split(" ")[0], repository: text.split(" ")[1] };
    else if (kind === "nested") nested.push(text);
    else if (kind !== "empty") entries.set(text, { type: kind as EntryType, target });
  }
  return { owner, empty: fields[0] === "empty", nested, entries };
}

/** Marks the current folder as the owner's, and tells each project's folder above it to spare this one. */
export function markScript({ checkout, repository }: Owner): string {
  return `${MARKS}
add_mark . ${shellQuote(["project", checkout, repository ?? []].flat().join(" "))} || exit ${NO_FOLDER}
up=\${PWD%/*}
while [ -n "$up" ]; do
  if find_mark "$up" && [ -w "$mark" ]; then add_mark "$up" "holds \${PWD#"$up"/}"; fi
  up=\${up%/*}
done`;
}

/** Marks a missing or empty `dir` ahead of the sync, so that what set-up commands leave there is the project's. */
export async function reserveFolder(session: Session, dir: string, owner: Owner, signal: AbortSignal): Promise<void> {
  await ask(session, `${enterScript(dir, false)}\n${IS_EMPTY}\nis_empty || exit 0\n${markScript(owner)}`, dir, signal);
}

/** Copies these files out of `dir`, and gives the folder on the host that now has them. */
export async function keepFiles(
  session: Session,
  dir: string,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<string> {
  const script = `${enterScript(dir, false)}
mkdir -p ${STATE}/replaced && kept=$(mktemp -d ${STATE}/replaced/"$(date +%Y%m%d-%H%M%S)".XXXXXX) || exit
keep() { mkdir -p "$kept/\${1%/*}" && cp -pPR "$1" "$kept/$1" || exit; }
${paths.map((path) => `keep ${shellQuote(`./${path}`)}`).join("\n")}
say "$kept"`;
  const { code, fields, stderr } = await runHostScript(session, script, signal);
  if (code === 0) return String(fields[0]);
  throw new AstuError(
    "RSYNC_FAILED",
    `cannot keep the files that a sync would replace in "${dir}": ${lastLine(stderr)}`,
    {
      suggestion: "Check that the account can write to ~/.local/state on the host. If the files may go, pass --adopt.",
    },
  );
}

async function ask(session: Session, script: string, dir: string, signal: AbortSignal): Promise<string[]> {
  const answer = await runHostScript(session, script, signal);
  if (answer.code === 0) return answer.fields.map(String);
  readPreparation(answer, dir);
  throw new AstuError("RSYNC_FAILED", `cannot look at "${dir}" on the host: ${lastLine(answer.stderr)}`, {
    suggestion: "Check the host's dir, and that the account can read it.",
  });
}

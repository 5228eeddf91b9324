import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import type { Session } from "../../drivers/driver.ts";
import { lastLine, runHostScript } from "../host_script.ts";
import type { Owner } from "./owner.ts";
import { enterScript, NO_FOLDER, readPreparation } from "./prepare.ts";

/**
 * Says whose a host's folder is. It is only added to: the last line `project CHECKOUT [REPOSITORY]` counts, and each
 * line `holds PATH` names a project's folder inside this one.
 */
export const MARKER = ".astu-project";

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
if [ -f ${MARKER} ]; then
  while IFS= read -r line; do
    case $line in
      "project "*) say owner "\${line#* }" "";;
      "holds "*) [ -f "./\${line#* }/${MARKER}" ] && say nested "\${line#* }" "";;
    esac
  done <${MARKER}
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
  return `[ ! -L ${MARKER} ] || rm -f ${MARKER}
echo ${shellQuote(["project", checkout, repository ?? []].flat().join(" "))} >>${MARKER} || exit ${NO_FOLDER}
up=\${PWD%/*}
while [ -n "$up" ]; do
  if [ -f "$up/${MARKER}" ] && [ ! -L "$up/${MARKER}" ] && [ -w "$up/${MARKER}" ]; then
    printf 'holds %s\\n' "\${PWD#"$up"/}" >>"$up/${MARKER}"
  fi
  up=\${up%/*}
done`;
}

/** Marks a missing or empty `dir` ahead of the sync, so that what set-up commands leave there is the project's. */
export async function reserveFolder(session: Session, dir: string, owner: Owner, signal: AbortSignal): Promise<void> {
  await ask(session, `${enterScript(dir, false)}\n${IS_EMPTY}\nis_empty || exit 0\n${markScript(owner)}`, dir, signal);
}

async function ask(session: Session, script: string, dir: string, signal: AbortSignal): Promise<string[]> {
  const answer = await runHostScript(session, script, signal);
  if (answer.code === 0) return answer.fields.map(String);
  readPreparation(answer, dir);
  throw new AstuError("RSYNC_FAILED", `cannot look at "${dir}" on the host: ${lastLine(answer.stderr)}`, {
    suggestion: "Check the host's dir, and that the account can read it.",
  });
}

import { basename, dirname } from "node:path/posix";
import { formatSize } from "../../../base/bytes.ts";
import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { askWords } from "../ask.ts";
import { forAll } from "../batches.ts";
import type { DialogueSteps } from "../dialogue.ts";
import { shownName } from "../options.ts";
import type { SurveyedItem } from "../push/survey.ts";
import type { Staged } from "../push/upload.ts";
import { attemptsOf, type KeptChange, type KeptKey, type KeptRecord, MOST_KEPT_BYTES } from "./layout.ts";

export interface Keeping {
  readonly key: Required<KeptKey>;
  /** Nothing may change unless all of it can be taken back. */
  readonly isRequired: boolean;
  /** `--then`, with its tokens filled. */
  readonly command?: string;
}

/** Keeps what these items are about to replace. Returns a line for each that it could not. */
export function* keep(
  items: readonly SurveyedItem[],
  madeFolders: readonly string[],
  staged: readonly Staged[],
  { key, isRequired, command }: Keeping,
  isOwed: boolean,
): DialogueSteps<string[]> {
  if (items.length + madeFolders.length === 0) return [];
  const ways = new Map(staged.map(({ item, way }) => [item, way]));
  const folders = new Map<string, string>();
  const [linked, copied, tooBig]: SurveyedItem[][] = [[], [], []];
  let bytes = 0;
  const changes = items.map((item): KeptChange => {
    const { name, path, found, same, isLink, entry: { kind, content } } = item;
    const was = same ? "same" : isLink ? "link" : found ? "file" : "absent";
    const old = found && { mode: found.mode, owner: found.owner, mtime: found.mtime, size: found.size };
    const change = { name, path, kind, content, was, old, inPlace: ways.get(item) === "rewrite" || undefined } as const;
    if (was === "same" || was === "absent") return change;
    if (bytes + (found?.size ?? 0) > MOST_KEPT_BYTES) return tooBig.push(item), change;
    bytes += found?.size ?? 0;
    // A second name would change along with a file that is written in place, or that has yet another.
    (found?.links === 1 && ["replace", "move"].includes(ways.get(item)!) ? linked : copied).push(item);
    if (!folders.has(dirname(path))) folders.set(dirname(path), `old/${folders.size}`);
    return { ...change, copy: `${folders.get(dirname(path))}/${basename(path)}` };
  });
  for (const path of madeFolders) changes.push({ name: path, path, kind: "folder", content: "", was: "absent" });
  const lines = tooBig.map(({ name }) =>
    `not kept ${shownName(name)}: a push keeps up to ${formatSize(MOST_KEPT_BYTES)}`
  );
  if (isRequired && lines.length > 0) throw cannotKeep(lines[0]);

  const record: KeptRecord = { version: 1, changes, command };
  const into = (how: string, some: readonly SurveyedItem[]): string[] =>
    [...Map.groupBy(some.map(({ path }) => path), (path) => folders.get(dirname(path)))]
      .flatMap(([folder, paths]) => forAll(`${how} "$kept"/${folder}`, paths));
  const [failed] = yield* askWords([
    'copy_to() { to=$1; shift; cp -a "$@" "$to"; }',
    'link_to() { to=$1; shift; ln "$@" "$to" 2>/dev/null || for one; do',
    '  [ "$one" -ef "$to/${one##*/}" ] || cp -a "$one" "$to" || return; done; }',
    `keep() { kept="$store"/${key.job}/${key.host}-${Date.now()}-${key.task}-${Math.ceil(bytes / 1024)}`,
    [
      ...folders.size === 0
        ? ['mkdir -p "$kept"']
        : [`(set --; n=0; while [ $n -lt ${folders.size} ]; do set -- "$@" "$kept/old/$n"; n=$((n + 1)); done
          exec mkdir -p "$@")`],
      ...into("link_to", linked),
      ...into("copy_to", copied),
      'pwd -P >"$kept/base"',
      ...isOwed ? ['true >"$kept/owed"'] : [],
      `printf %s ${shellQuote(JSON.stringify(record))} >"$kept/record"`,
    ].join(" &&\n") + ' || { rm -rf "$kept"; return 1; }',
    "}",
    `making=1; if each_store keep 2>/dev/null; then prune ${key.job} 2>/dev/null; else say failed; fi; making=`,
  ], 1);
  if (!failed) return lines;
  const line = "not kept: the old files cannot be read, or there is no place with room for them";
  if (isRequired) throw cannotKeep(line);
  return [line];
}

/** The marks of the attempts whose `--then` has yet to pass, such as an earlier one of a resumed task. */
export function owedMarks(key: KeptKey): DialogueSteps<string[]> {
  return askWords([
    `owed() { for mark in ${attemptsOf(key)}/owed; do [ ! -f "$mark" ] || say "$mark"; done; false; }; each_store owed`,
  ], 10_000);
}

function cannotKeep(why: string): AstuError {
  return new AstuError("COMMAND_FAILED", `it could not be rolled back, so no file changed (${why})`, {
    suggestion: "Push without --rollback-on-failure, or make room in ~/.local/state or /var/tmp there.",
  });
}

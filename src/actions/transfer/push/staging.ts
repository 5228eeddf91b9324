import { dirname } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { garbled } from "../answer_reader.ts";
import { askLines, askWords } from "../ask.ts";
import { byValue, isOwnedAs, type Overrides, setModes, setOwners, setTimes } from "./attributes.ts";
import { forAll } from "../batches.ts";
import { parseDescription } from "./describe.ts";
import type { PushHost } from "./destination.ts";
import type { DialogueSteps } from "../dialogue.ts";
import { shownName } from "../options.ts";
import { NOT_AS_SENT, or, PushFault } from "./program.ts";
import { pathsOf, type SurveyedItem } from "./survey.ts";
import { type Staged, upload } from "./upload.ts";

/** The folders that a push writes in, and whose owner has to be given the right to. */
function readOnlyFolders(items: readonly SurveyedItem[]): SurveyedItem[] {
  const disturbed = disturbedFolders(items);
  return items.filter(({ path, found }) => found && disturbed.has(path) && !(found.mode & 0o200));
}

export function disturbedFolders(items: readonly SurveyedItem[]): Set<string> {
  return new Set(items.filter(({ same }) => !same).map(({ path }) => dirname(path)));
}

/** Writes and checks all that is new, and changes no file. If the push ends before its commit, the target undoes it. */
export function* stage(
  items: readonly SurveyedItem[],
  overrides: Overrides,
  host: PushHost,
  progress: (bytes: number, total: number) => void,
): DialogueSteps<Staged[]> {
  const staged = items.filter(({ same, entry }) => !same && entry.kind !== "folder").map((item): Staged => {
    const way = item.found && item.entry.kind === "file" ? "replace" : "move";
    return { item, temp: host.temps.next(dirname(item.path)), way };
  });
  yield* makeRoom(items, staged, host);
  const files = staged.filter(({ item }) => item.entry.kind === "file");
  yield* upload(files, progress);
  yield* dress(staged, overrides, host);
  yield* checkRewrites(files.filter(({ way }) => way === "rewrite"));
  if (host.keeps === "refill") yield* chooseRefills(files.filter(({ way }) => way === "replace"));
  return staged;
}

/** Makes the folders. A file whose own folder cannot be written waits in a spare one, and is written in place. */
function* makeRoom(items: readonly SurveyedItem[], staged: readonly Staged[], { temps }: PushHost): DialogueSteps {
  const made = items.filter(({ same, entry }) => !same && entry.kind === "folder");
  const readOnly = readOnlyFolders(items);
  const removal = (some: readonly Staged[]) => [":", ...forAll("rm -f", some.map(({ temp }) => temp))].join("; ");
  const restore = [":", ...forAll("rmdir", pathsOf(made).reverse()), ...setModes(readOnly, {}, "")].join("; ");
  const groups = [...Map.groupBy(staged.filter(({ way }) => way === "replace"), ({ temp }) => dirname(temp)).values()];
  const closed = yield* askWords([
    `discard() { ${removal(staged)}; }; discard_spare() { :; }; restore() { ${restore}; }`,
    // The SIGTERM of a timeout goes to the whole group, and would end the `rm` of a clean-up that has begun.
    `trap 'trap "" HUP INT PIPE TERM; { discard; discard_spare; restore; } 2>/dev/null' EXIT`,
    "trap 'exit 1' HUP INT PIPE TERM; umask 077",
    ...forAll("chmod u+w", pathsOf(readOnly), " 2>/dev/null"),
    ...[...Map.groupBy(made, ({ path }) => path.split("/").length)].sort(([a], [b]) => a - b).flatMap(([, level]) => {
      return byValue(level, ({ entry }) => `mkdir -p -m ${(entry.mode | 0o700).toString(8)}`, or(PushFault.Write));
    }),
    ...groups.map(([{ temp }], index) => `can_make ${shellQuote(temp)} || say ${index}`),
  ], groups.length);
  if (closed.length === 0) return;

  const probe = shellQuote(temps.next(""));
  const [spare] = yield* askWords([
    `for spare in "\${TMPDIR:-/tmp}" /tmp /var/tmp /dev/shm ''; do [ -n "$spare" ]${or(PushFault.Write)}`,
    `case $spare in /*) if can_make "$spare"${probe}; then break; fi;; esac; done; sweep "$spare"; say "$spare"`,
  ], 10);
  const moved = closed.flatMap((index) => groups[Number(index)] ?? []);
  for (const file of moved) [file.temp, file.way] = [temps.next(spare), "rewrite"];
  yield* askWords([`discard_spare() { ${removal(moved)}; }`], 0);
}

/** Makes the links, and gives each file what it is to have. One that cannot be given that is written in place. */
function* dress(staged: readonly Staged[], overrides: Overrides, { keeps }: PushHost): DialogueSteps {
  const underTempName = ({ item, temp }: Staged): SurveyedItem => ({ ...item, path: temp });
  const moving = staged.filter(({ way }) => way !== "rewrite");
  const links = moving.filter(({ item }) => item.entry.kind === "link");
  const files = moving.filter(({ item }) => item.entry.kind === "file").map(underTempName);
  const heirs = moving.filter(({ way }) => way === "replace");
  const isInherited = keeps === "inherit" && overrides.mode === undefined && overrides.owner === undefined;
  const bare = yield* askWords([
    ...links.map(({ item, temp }) =>
      `ln -s -- ${shellQuote(item.entry.content)} ${shellQuote(temp)}${or(PushFault.Write)}`
    ),
    ...keeps === "inherit"
      ? heirs.map(({ item, temp }, at) =>
        `inherit ${shellQuote(item.path)} ${shellQuote(temp)} 2>/dev/null || say ${at}`
      )
      : byValue(heirs.map(underTempName), ({ found }) => `chown ${found!.owner}`, " 2>/dev/null"),
    ...setOwners(moving.map(underTempName), overrides, or(PushFault.Owner)),
    ...setModes(files.filter(({ found }) => !(found && isInherited)), overrides, or(PushFault.Write)),
  ], heirs.length);
  for (const at of bare) if (heirs[Number(at)]) heirs[Number(at)].way = "rewrite";

  const lines = yield* askLines(forAll("describe", pathsOf(files)), files.length);
  const actual = new Map(files.map(({ path }, index) => [path, parseDescription(lines[index])]));
  for (const { path, entry } of files) {
    if (!actual.get(path)) throw garbled();
    if (actual.get(path)!.size !== entry.size) throw new AstuError(NOT_AS_SENT.code, NOT_AS_SENT.message, NOT_AS_SENT);
  }
  for (const heir of heirs) if (!isOwnedAs(actual.get(heir.temp)!, overrides, heir.item.found)) heir.way = "rewrite";
  const late = files.filter(({ path, entry }) => actual.get(path)!.mtime !== entry.mtime);
  yield* askWords(setTimes(late, or(PushFault.Write)), 0);
}

function* checkRewrites(files: readonly Staged[]): DialogueSteps {
  const probes = files.map(({ item }, index) => `true >>${shellQuote(item.path)} || say ${index}`);
  const [index] = yield* askWords(probes, files.length);
  if (index === undefined) return;
  const name = shownName(files[Number(index)]?.item.name ?? "a file");
  throw new AstuError("PERMISSION_DENIED", `cannot write ${name}, or replace it is, so no file changed`, {
    suggestion: "It may need --sudo. To take over another user's file in a folder of yours, pass --owner USER:GROUP.",
  });
}

/** Not a file that a process has open or mapped, nor one with other names, as they would change with it. */
function* chooseRefills(files: readonly Staged[]): DialogueSteps {
  if (files.length === 0) return;
  const inUse = new Set((yield* askWords(['say "$(in_use)"'], 100_000)).join("\n").split("\n"));
  for (const file of files) {
    const { links, inode } = file.item.found!;
    if (links === 1 && !inUse.has(inode.split(":")[1])) file.way = "refill";
  }
}

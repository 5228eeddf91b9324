import { dirname } from "node:path/posix";
import { shellQuote } from "../../base/shell_quote.ts";
import { batches, forAll, sumsOf } from "./batches.ts";
import type { Finale } from "./dialogue.ts";
import { Fault } from "./push_program.ts";
import { contentOf } from "./source.ts";
import type { Item } from "./survey.ts";
import { paddingAfter, TAR_END, tarHeader } from "./tar_writer.ts";

/** A file or link on its way, under a temporary name in its own folder. */
interface Staged extends Item {
  readonly temp: string;
}

/** Whether an item that needs no sending has another mode or time. A folder inherits its setgid bit. */
export function needsRetouch({ entry, found }: Item): boolean {
  const bits = entry.kind === "folder" ? 0o1777 : 0o7777;
  return !!found && ((found.mode & bits) !== (entry.mode & bits) || found.mtime !== entry.mtime);
}

/**
 * The step that makes the target match the source. Every file is written and checked before any takes its place, and
 * an early end removes the temporary files. One file goes as it is, and several as a tar archive.
 */
export function changes(items: readonly Item[], progress: (bytes: number, total: number) => void): Finale {
  const id = crypto.randomUUID().slice(-12);
  const staged = items.filter(({ same, entry }) => !same && entry.kind !== "folder")
    .map((item, index): Staged => ({ ...item, temp: `${dirname(item.path)}/.astu-${id}-${index}` }));
  const files = staged.filter(({ entry }) => entry.kind === "file");
  const links = staged.filter(({ entry }) => entry.kind === "link");
  const archived = files.length > 1;
  const disturbed = new Set(items.filter(({ same }) => !same).map(({ path }) => dirname(path)));
  const folders = items.filter(({ entry }) => entry.kind === "folder");
  const readOnly = folders.filter(({ path, found }) => found && disturbed.has(path) && !(found.mode & 0o200));
  const retouched = items.filter((item) =>
    item.entry.kind === "folder"
      ? !item.same || needsRetouch(item) || disturbed.has(item.path)
      : item.same && needsRetouch(item)
  );
  const paths = (some: readonly Item[]) => some.map(({ path }) => path);
  const underTempName = (item: Staged): Item => ({ ...item, path: item.temp });
  const inherited = files.filter(({ found }) => found);

  const script = [
    `undo() { ${[":", ...forAll("rm -f", staged.map(({ temp }) => temp))].join("; ")}; }`,
    "trap undo EXIT; trap 'exit 1' HUP INT PIPE TERM; umask 077",
    ...archived ? [`command -v tar >/dev/null || exit ${Fault.NoTar}`] : [],
    ...forAll("chmod u+w", paths(readOnly), or(Fault.Write)),
    ...forAll("mkdir -p", paths(folders.filter(({ same }) => !same)), or(Fault.Write)),
    ...archived
      ? [`tar -xpof -${or(Fault.Write)}`]
      : files.map(({ temp }) => `cat >${shellQuote(temp)}${or(Fault.Write)}`),
    ...batches(files, ({ temp }) => temp).map((group) => {
      const expected = group.map(({ entry }) => entry.content).join("\n");
      return `[ "$(${sumsOf(group.map(({ temp }) => temp)).join("; ")})" = '${expected}' ]${or(Fault.Check)}`;
    }),
    ...links.map(({ entry, temp }) => `ln -s -- ${shellQuote(entry.content)} ${shellQuote(temp)}${or(Fault.Write)}`),
    // Only root can give a file away. It comes before the mode, whose setuid bit it would clear.
    ...byValue(inherited.map(underTempName), ({ found }) => `chown ${found!.owner}`, " 2>/dev/null"),
    ...setModes(files.filter(({ entry }) => !archived || entry.mode !== modeInTransit(entry.mode)).map(underTempName)),
    ...setTimes(archived ? [] : files.map(underTempName)),
    ...staged.map(({ temp, path }) => `put ${shellQuote(temp)} ${shellQuote(path)}${or(Fault.Finish)}`),
    "trap - EXIT",
    ...setTimes(retouched),
    ...setModes(retouched.toReversed()),
    "exit 0",
  ];
  return { script: script.join("\n"), data: dataOf(files, archived, progress) };
}

/** A file must be readable to be checked, and is not setuid before it has its owner. */
function modeInTransit(mode: number): number {
  return mode & 0o777 | 0o400;
}

async function* dataOf(
  files: readonly Staged[],
  archived: boolean,
  progress: (bytes: number, total: number) => void,
): AsyncIterable<Uint8Array> {
  const total = files.reduce((sum, { entry }) => sum + entry.size, 0);
  let sent = 0;
  for (const { entry, temp } of files) {
    if (archived) yield tarHeader(temp, entry.size, modeInTransit(entry.mode), entry.mtime);
    for await (const chunk of contentOf(entry)) {
      yield chunk;
      progress(sent += chunk.length, total);
    }
    if (archived && paddingAfter(entry.size) > 0) yield new Uint8Array(paddingAfter(entry.size));
  }
  if (archived) yield TAR_END;
}

function setModes(items: readonly Item[]): string[] {
  return byValue(items, ({ entry }) => `chmod ${entry.mode.toString(8)}`, or(Fault.Finish));
}

function setTimes(items: readonly Item[]): string[] {
  const stamp = (seconds: number) =>
    new Date(seconds * 1000).toISOString().slice(0, 19).replace(/:(\d\d)$/, ".$1").replace(/[-T:]/g, "");
  return byValue(items, ({ entry }) => `TZ=UTC0 touch -c -t ${stamp(entry.mtime)}`, or(Fault.Finish));
}

function byValue(items: readonly Item[], commandFor: (item: Item) => string, after: string): string[] {
  return [...Map.groupBy(items, commandFor)]
    .flatMap(([command, group]) => forAll(command, group.map(({ path }) => path), after));
}

function or(fault: number): string {
  return ` || exit ${fault}`;
}

import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { forAll } from "../batches.ts";
import type { Description } from "./describe.ts";
import type { PushHost } from "./destination.ts";
import type { SurveyedItem } from "./survey.ts";

/** What `--mode` and `--owner` say. */
export interface Overrides {
  /** A number is for files alone. */
  readonly mode?: number | "source";
  /** `USER`, `USER:GROUP` or `:GROUP`, each a name or a number. */
  readonly owner?: string;
}

/** The mode that an item is to have. What is there keeps its own. */
export function modeFor({ entry, found }: SurveyedItem, { mode }: Overrides): number {
  if (mode === "source") return entry.mode;
  return entry.kind === "file" && mode !== undefined ? mode : found?.mode ?? entry.mode;
}

/** Whether `actual` has the owner and group that are named, and for the rest those of `otherwise`. */
export function isOwnedAs(actual: Description, { owner = "" }: Overrides, otherwise = actual): boolean {
  return [0, 1].every((index) => {
    const [wanted, id, name, old] = [owner, actual.owner, actual.ownerNames, otherwise.owner]
      .map((pair) => pair.split(":")[index]);
    return wanted ? wanted === id || wanted === name : id === old;
  });
}

/** Only a file's owner, or root, can set its time. */
export function isOurs({ found }: SurveyedItem, { uid }: PushHost): boolean {
  return !found || uid === "0" || found.owner.startsWith(`${uid}:`);
}

/** Whether an item that needs no sending has another mode, owner or time. */
export function needsRetouch(item: SurveyedItem, overrides: Overrides, host: PushHost): boolean {
  const { entry, found } = item;
  return !!found && (differs(item, overrides) || (found.mtime !== entry.mtime && isOurs(item, host)));
}

/** Whether what is there has another mode or owner. A folder inherits its setgid bit. */
export function differs(item: SurveyedItem, overrides: Overrides): boolean {
  const { entry, found } = item;
  if (!found) return false;
  const bits = entry.kind === "folder" ? 0o1777 : 0o7777;
  return (found.mode & bits) !== (modeFor(item, overrides) & bits) || !isOwnedAs(found, overrides);
}

export function setModes(items: readonly SurveyedItem[], overrides: Overrides, after: string): string[] {
  return byValue(items, (item) => `chmod ${modeFor(item, overrides).toString(8)}`, after);
}

/** It goes before the mode, whose setuid bit it would clear. */
export function setOwners(items: readonly SurveyedItem[], { owner }: Overrides, after: string): string[] {
  return owner === undefined ? [] : byValue(items, () => `chown -h ${shellQuote(owner)}`, after);
}

export function setTimes(items: readonly SurveyedItem[], after: string): string[] {
  return byValue(items, ({ entry }) => timeCommand(entry.mtime), after);
}

export function timeCommand(seconds: number): string {
  const stamp = new Date(seconds * 1000).toISOString().slice(0, 19).replace(/:(\d\d)$/, ".$1").replace(/[-T:]/g, "");
  return `TZ=UTC0 touch -c -t ${stamp}`;
}

/** Lines that run each item's command on its path, with few processes. */
export function byValue(
  items: readonly SurveyedItem[],
  commandFor: (item: SurveyedItem) => string,
  after: string,
): string[] {
  return [...Map.groupBy(items, commandFor)]
    .flatMap(([command, group]) => forAll(command, group.map(({ path }) => path), after));
}

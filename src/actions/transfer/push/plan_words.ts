import { formatSize } from "../../../base/bytes.ts";
import type { Overrides } from "./attributes.ts";
import { MOST_KEPT_BYTES } from "../kept/layout.ts";
import { sourceFiles } from "./source.ts";

interface Planned extends Overrides {
  readonly template?: boolean;
  readonly diff?: boolean;
  readonly validate?: string;
  readonly then?: string;
  readonly rollbackOnFailure?: boolean;
}

/** What the plan says of a push of these local paths. */
export function notesOf(
  { diff, validate, then, rollbackOnFailure }: Planned,
  sources: string[],
): [string, string][] {
  if (diff) return [["diff", "nothing is changed, and no command runs"]];
  const notes: [string, string][] = [];
  if (validate !== undefined) notes.push(["validate", validate]);
  if (then !== undefined) notes.push(["then", then]);
  if (rollbackOnFailure) notes.push(["rollback", "at once, on a host whose --then or check fails"]);
  for (const source of sources) {
    if (sourceFiles(source).reduce((sum, { size }) => sum + size, 0) <= MOST_KEPT_BYTES) continue;
    const most = formatSize(MOST_KEPT_BYTES);
    return [...notes, ["too big", `${source}: a host keeps only ${most} of what it replaces, for a rollback`]];
  }
  return notes;
}

export function flagsOf({ mode, owner, template, diff }: Planned): string[] {
  return [
    ...template ? ["--template"] : [],
    ...diff ? ["--diff"] : [],
    ...mode === undefined ? [] : ["--mode", mode === "source" ? mode : mode.toString(8).padStart(3, "0")],
    ...owner === undefined ? [] : ["--owner", owner],
  ];
}

import { dirname } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { garbled } from "../answer_reader.ts";
import { askLines } from "../ask.ts";
import { forAll, sumsOf } from "../batches.ts";
import { type Description, parseDescription } from "./describe.ts";
import type { PushHost } from "./destination.ts";
import type { DialogueSteps } from "../dialogue.ts";
import { shownName } from "../options.ts";
import type { SourceEntry } from "./source.ts";

/** One entry of a source, and what the target has in its place. */
export interface SurveyedItem {
  entry: SourceEntry;
  /** What the task's output calls it. It is "" for the destination itself. */
  readonly name: string;
  /** On the target. It starts with a dot or a slash. */
  readonly path: string;
  /** The folder from which no link leads to it. */
  readonly within: string;
  /** Of the file or folder that is there. */
  found?: Description;
  /** Whether a link is there. */
  isLink?: boolean;
  /** Whether what is there has the same kind and content. */
  same: boolean;
}

export function pathsOf(items: readonly SurveyedItem[]): string[] {
  return items.map(({ path }) => path);
}

/**
 * Finds out what the target has already. It changes nothing but to remove what earlier pushes left, and throws where
 * something else is in the way.
 */
export function* survey(items: readonly SurveyedItem[], { temps }: PushHost, onlyLooks = false): DialogueSteps {
  const kinds = yield* askLines(forAll("kinds", pathsOf(items)), items.length);
  const kindOf = new Map(items.map((item, index) => [item, kinds[index]]));
  for (const [{ entry, path }, kind] of kindOf) {
    const fits = kind === "absent" || (kind !== "special" && (kind === "folder") === (entry.kind === "folder"));
    if (fits) continue;
    const there = { unreadable: "file", special: "device, pipe or socket" }[kind] ?? kind;
    throw new AstuError("COMMAND_FAILED", `the target has a ${there} where the source has a ${entry.kind}`, {
      suggestion: `Nothing was changed. Move ${shownName(path)} out of the way, or push somewhere else.`,
    });
  }

  const folders = new Set([".", ...items.map(({ entry, path }) => entry.kind === "folder" ? path : dirname(path))]);
  for (const [item, kind] of kindOf) item.isLink = kind === "link";
  const sweep = onlyLooks ? "" : [`machine=${temps.machine}`, ...forAll("sweep", [...folders])].join("\n");
  const described = items.filter((item) => ["file", "unreadable", "folder"].includes(kindOf.get(item)!));
  const descriptions = yield* askLines(forAll("describe", pathsOf(described)), described.length, sweep);
  described.forEach((item, index) => {
    item.found = parseDescription(descriptions[index]);
    if (!item.found) throw garbled();
    item.same = item.entry.kind === "folder";
  });

  const alike = (kind: string) => items.filter((item) => kindOf.get(item) === kind && item.entry.kind === kind);
  const files = alike("file").filter(({ entry, found }) => found?.size === entry.size);
  const links = alike("link");
  const leads = links.map(({ path, entry }) => `leads ${shellQuote(path)} ${shellQuote(entry.content)}`);
  const answers = yield* askLines([...sumsOf(pathsOf(files)), ...leads], files.length + links.length);
  files.forEach((item, index) => item.same = answers[index] === item.entry.content);
  links.forEach((item, index) => item.same = answers[files.length + index] === "same");
  for (const item of files) {
    if (item.same && item.entry.filled) item.entry = { ...item.entry, mtime: item.found!.mtime };
  }
}

import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import { forAll, sumsOf } from "./batches.ts";
import { type Description, parseDescription } from "./describe.ts";
import type { Question } from "./dialogue.ts";
import { shownName } from "./options.ts";
import type { Entry } from "./source.ts";

const LONGEST_LINE = 100;

/** One entry of the source, and what the target has in its place. */
export interface Item {
  readonly entry: Entry;
  /** On the target, relative to the folder that the push works in. It starts with a dot. */
  readonly path: string;
  /** Of the file or folder that is there. */
  found?: Description;
  /** Whether what is there has the same kind and content. */
  same: boolean;
}

/** Finds out what the target has already, and changes nothing. Throws where something else is in the way. */
export function* survey(items: readonly Item[]): Generator<Question, void, string> {
  const paths = (some: readonly Item[]) => some.map(({ path }) => path);
  const kinds = yield* ask(forAll("kinds", paths(items)), items.length);
  const kindOf = new Map(items.map((item, index) => [item, kinds[index]]));
  for (const [{ entry, path }, kind] of kindOf) {
    const fits = kind === "absent" || (kind !== "special" && (kind === "folder") === (entry.kind === "folder"));
    if (fits) continue;
    const there = { unreadable: "file", special: "device, pipe or socket" }[kind] ?? kind;
    throw new AstuError("COMMAND_FAILED", `the target has a ${there} where the source has a ${entry.kind}`, {
      suggestion: `Nothing was changed. Move ${shownName(path.slice(2))} out of the way, or push somewhere else.`,
    });
  }

  const described = items.filter((item) => ["file", "unreadable", "folder"].includes(kindOf.get(item)!));
  const descriptions = yield* ask(forAll("describe", paths(described)), described.length);
  described.forEach((item, index) => {
    item.found = parseDescription(descriptions[index]);
    item.same = item.entry.kind === "folder";
  });

  const alike = (kind: string) => items.filter((item) => kindOf.get(item) === kind && item.entry.kind === kind);
  const files = alike("file").filter(({ entry, found }) => found?.size === entry.size);
  const links = alike("link");
  const leads = links.map(({ path, entry }) => `leads ${shellQuote(path)} ${shellQuote(entry.content)}`);
  const answers = yield* ask([...sumsOf(paths(files)), ...leads], files.length + links.length);
  files.forEach((item, index) => item.same = answers[index] === item.entry.content);
  links.forEach((item, index) => item.same = answers[files.length + index] === "same");
}

function* ask(commands: readonly string[], count: number): Generator<Question, string[], string> {
  if (count === 0) return [];
  const lines = (yield { script: commands.join("\n"), longest: count * LONGEST_LINE }).split("\n").slice(0, -1);
  if (lines.length === count) return lines;
  throw new AstuError("COMMAND_FAILED", "cannot examine what is at the destination", {
    suggestion: "Nothing was changed. 'astu output stderr' shows what the target said.",
  });
}

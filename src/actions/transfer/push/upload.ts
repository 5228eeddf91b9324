import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { batches, sumsOf } from "../batches.ts";
import type { DialogueSteps } from "../dialogue.ts";
import { or, PushFault } from "./program.ts";
import { contentOf } from "./source.ts";
import { paddingAfter, TAR_END, tarHeader } from "./tar_writer.ts";
import type { SurveyedItem } from "./survey.ts";

/** A file is private until it has its owner and its mode. */
const PRIVATE = 0o600;

/**
 * Writes each file under its temporary name, and checks its SHA-256 there. Several in one tree go as a tar archive.
 * Nothing follows the data until the target has answered, so it cannot read too far.
 */
export function* upload(files: readonly Staged[], progress: (bytes: number, total: number) => void): DialogueSteps {
  const total = files.reduce((sum, { item }) => sum + item.entry.size, 0);
  let sent = 0;
  async function* content({ item }: Staged): AsyncIterable<Uint8Array> {
    for await (const chunk of contentOf(item.entry)) {
      yield chunk;
      progress(sent += chunk.length, total);
    }
  }
  async function* archive(group: readonly Staged[], headers: readonly Uint8Array[]): AsyncIterable<Uint8Array> {
    for (const [index, file] of group.entries()) {
      yield headers[index];
      yield* content(file);
      if (paddingAfter(file.item.entry.size) > 0) yield new Uint8Array(paddingAfter(file.item.entry.size));
    }
    yield TAR_END;
  }

  for (const group of Map.groupBy(files, (file) => file.way === "rewrite" ? file : file.item.within).values()) {
    const [{ temp, item: { within, entry } }] = group;
    if (group.length === 1) {
      const script = `first ${entry.size} >${shellQuote(temp)}${or(PushFault.Write)}\n${check(group)}`;
      yield { script, longest: 0, data: content(group[0]) };
      continue;
    }
    const headers = group.map(({ temp, item: { entry } }) => {
      return tarHeader(`./${temp.slice(within.length).replace(/^\/+/, "")}`, entry.size, PRIVATE, entry.mtime);
    });
    const size = group.reduce((sum, { item: { entry } }, index) => {
      return sum + headers[index].length + entry.size + paddingAfter(entry.size);
    }, TAR_END.length);
    const script = `command -v tar >/dev/null${or(PushFault.NoTar)}
first ${size} | { cd -P ${shellQuote(within)} && tar -xpof - && cat >/dev/null; }${or(PushFault.Write)}\n${
      check(group)
    }`;
    yield { script, longest: 0, data: archive(group, headers) };
  }
}

function check(files: readonly Staged[]): string {
  return batches(files, ({ temp }) => temp).map((group) => {
    const expected = group.map(({ item }) => item.entry.content).join("\n");
    return `[ "$(${sumsOf(group.map(({ temp }) => temp)).join("; ")})" = '${expected}' ]${or(PushFault.Check)}`;
  }).join("\n");
}

/** A file or link on its way, under a temporary name. */
export interface Staged {
  readonly item: SurveyedItem;
  temp: string;
  /** The function of the push's program that will put it in place. */
  way: "move" | "replace" | "refill" | "rewrite";
}

import { basename, dirname } from "node:path/posix";
import { shellQuote } from "../../base/shell_quote.ts";
import { pathWord } from "../shell/host_path.ts";
import { changes, needsRetouch } from "./changes.ts";
import type { Steps } from "./dialogue.ts";
import { shownName, spellsFolder } from "./options.ts";
import { Fault } from "./push_program.ts";
import type { Entry } from "./source.ts";
import { type Item, survey } from "./survey.ts";

/** One task's push. */
export class Push {
  readonly #entries: readonly Entry[];
  readonly #destination: string;
  #items: Item[] = [];

  /** `destination` is a `hostPath`: for a folder, the folder that is to match it. */
  constructor(entries: readonly Entry[], destination: string) {
    this.#entries = entries;
    this.#destination = destination;
  }

  *steps(progress: (bytes: number, total: number) => void): Steps {
    const [top, ...below] = this.#entries;
    const destination = this.#destination;
    const word = pathWord(destination);
    const enter = (folder: string) => `{ [ -d ${folder} ] || mkdir -p ${folder}; } && cd -P ${folder}`;
    // A new folder gets its mode at once: if this push fails, the next will find it there and leave its mode alone.
    const ifMissing = top.kind === "folder"
      ? `${enter(pathWord(dirname(destination)))} && new=${shellQuote(`./${basename(destination)}`)} && ` +
        `mkdir -p -m ${(top.mode | 0o700).toString(8)} "$new" && cd "$new"`
      : enter(spellsFolder(destination) ? word : pathWord(dirname(destination)));
    const script = `if [ -d ${word} ]; then echo existed; cd -P ${word}; else ${ifMissing}; fi || exit ${Fault.Folder}`;
    const existed = (yield { script, longest: 10 }) !== "";

    if (top.kind === "folder") {
      // Pushing into /etc must not give /etc the mode of some folder here.
      const wanted = (existed ? below : this.#entries).filter(({ kind }) => kind !== "special");
      this.#items = wanted.map((entry) => ({ entry, path: entry.name === "" ? "." : `./${entry.name}`, same: false }));
    } else {
      const name = basename(existed || spellsFolder(destination) ? top.path : destination);
      this.#items = [{ entry: top, path: `./${name}`, same: false }];
    }
    yield* survey(this.#items);
    return changes(this.#items, progress);
  }

  /** What was done, in words that do not depend on the target or on where its copy is. */
  report(): string {
    const verdictOf = (item: Item) => !item.same ? "sent" : needsRetouch(item) ? "updated" : "unchanged";
    const [top] = this.#entries;
    if (top.kind !== "folder") return `${verdictOf(this.#items[0])} ${shownName(basename(top.path))}\n`;
    const counts = { sent: 0, updated: 0, unchanged: 0 };
    const lines: string[] = [];
    for (const item of this.#items.filter(({ path }) => path !== ".")) {
      const verdict = verdictOf(item);
      const isFolder = item.entry.kind === "folder";
      counts[verdict]++;
      if (verdict !== "unchanged") lines.push(`${verdict} ${shownName(item.entry.name + (isFolder ? "/" : ""))}`);
    }
    for (const { kind, name } of this.#entries) if (kind === "special") lines.push(`skipped ${shownName(name)}`);
    return `${[...lines, Object.entries(counts).map(([word, count]) => `${count} ${word}`).join(", ")].join("\n")}\n`;
  }
}

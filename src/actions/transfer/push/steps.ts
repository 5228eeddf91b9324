import { dirname, normalize } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { keep, type Keeping, owedMarks } from "../kept/keep.ts";
import { validateStaged, type Validation } from "./validate.ts";
import { differs, needsRetouch, type Overrides } from "./attributes.ts";
import { Commit, type CommitVerdict } from "./commit.ts";
import { enterDestination, type PushDestination, type PushHost, type PushTree } from "./destination.ts";
import type { DialogueSteps } from "../dialogue.ts";
import { type Miss, missLine, NOT_UTF8 } from "../misses.ts";
import { shownName } from "../options.ts";
import type { SourceEntry } from "./source.ts";
import { stage } from "./staging.ts";
import { survey, type SurveyedItem } from "./survey.ts";

/** What stands between staging and the commit. */
export interface Guards {
  readonly validation?: Validation;
  readonly keeping?: Keeping;
}

/** One task's push. */
export class Push {
  readonly #trees: readonly PushTree[];
  readonly #destination: string;
  readonly #overrides: Overrides;
  #items: SurveyedItem[] = [];
  #commit?: Commit;
  #made: readonly string[] = [];
  #notKept: string[] = [];
  /** Set where `--then` is to run, to the marks on the host that say so. */
  owed?: string[];

  /** `destination` is a `hostPath`. */
  constructor(trees: readonly PushTree[], destination: string, overrides: Overrides) {
    this.#trees = trees;
    this.#destination = destination;
    this.#overrides = overrides;
  }

  *steps(progress: (bytes: number, total: number) => void, { validation, keeping }: Guards = {}): DialogueSteps {
    const host = yield* this.#survey(false);
    const staged = yield* stage(this.#items, this.#overrides, host, progress);
    if (validation) yield* validateStaged(staged, validation);
    const isOwed = keeping?.command !== undefined && this.#changing().length > 0;
    if (keeping) {
      const touched = this.#items.filter((item) =>
        item.path !== "." && (!item.same || needsRetouch(item, this.#overrides, host))
      );
      this.#notKept = yield* keep(touched, this.#made, staged, keeping, isOwed);
    }
    const marks = keeping?.command === undefined ? [] : yield* owedMarks(keeping.key);
    if (isOwed || marks.length > 0) this.owed = marks;
    this.#commit = new Commit(this.#items, staged, this.#overrides, host);
    yield* this.#commit.steps();
  }

  /** Changes nothing, and gives the items whose content, mode or owner a push would change. */
  *look(): DialogueSteps<SurveyedItem[]> {
    yield* this.#survey(true);
    return this.#changing();
  }

  #changing(): SurveyedItem[] {
    return this.#items.filter((item) =>
      !item.same || (item.path === "." && !item.found) || differs(item, this.#overrides)
    );
  }

  *#survey(onlyLooks: boolean): DialogueSteps<PushHost> {
    const destination = yield* enterDestination(this.#trees, this.#destination, onlyLooks);
    const { host } = destination;
    const items = this.#itemsAt(destination);
    if (destination.existed || !onlyLooks) yield* survey(items, host, onlyLooks);
    // Pushing into /etc must not give /etc the mode, owner or time of some folder here.
    this.#items = items.filter(({ entry, found, path }) => {
      return entry.name !== "" || entry.kind !== "folder" || (path === "." ? !destination.existed : !found);
    });
    for (const item of this.#items) if (item.path === ".") item.found = undefined;
    this.#made = destination.made;
    return host;
  }

  /** What was not copied, though the rest was. */
  misses(): Miss[] {
    const failed = [...this.#commit?.verdicts() ?? []]
      .flatMap(([{ name }, verdict]) => typeof verdict === "string" ? [] : [{ name: name || ".", why: verdict.why }]);
    return [...failed, ...this.#namesOf("not UTF-8").map((name) => ({ name, why: NOT_UTF8 }))];
  }

  /** What was done, in words that do not depend on the target or on where its copy is. */
  report(): string {
    if (!this.#commit) return "no file changed\n";
    const verdicts = this.#commit.verdicts();
    const isOneFile = this.#trees.length === 1 && this.#trees[0].entries[0].kind === "file";
    const counts: Record<string, number> = { sent: 0, updated: 0, unchanged: 0 };
    const lines: string[] = [];
    for (const item of this.#items.filter(({ name }) => name !== "")) {
      const verdict: CommitVerdict = verdicts.get(item) ?? "unchanged";
      if (typeof verdict !== "string") continue;
      counts[verdict] = (counts[verdict] ?? 0) + 1;
      const name = shownName(item.name + (item.entry.kind === "folder" ? "/" : ""));
      if (isOneFile || verdict !== "unchanged") lines.push(`${verdict} ${name}`);
    }
    const misses = this.misses();
    if (misses.length > 0) counts.failed = misses.length;
    const skipped = this.#namesOf("special").map((name) => `skipped ${shownName(name)}`);
    const sum = Object.entries(counts).map(([word, count]) => `${count} ${word}`).join(", ");
    return `${
      [...lines, ...skipped, ...this.#notKept, ...misses.map(missLine), ...isOneFile ? [] : [sum]].join("\n")
    }\n`;
  }

  #itemsAt({ places }: PushDestination): SurveyedItem[] {
    const items = new Map<string, SurveyedItem>();
    this.#trees.forEach((tree, index) => {
      const place = places[index];
      const within = tree.entries[0].kind === "folder" ? place : dirname(place);
      for (const entry of tree.entries.filter(({ kind }) => kind !== "special" && kind !== "not UTF-8")) {
        const path = entry.name === "" ? place : `${place.replace(/\/$/, "")}/${entry.name}`;
        const item = { entry, name: this.#nameOf(tree, entry), path, within, same: false };
        const rival = items.get(normalize(path));
        if (!rival) items.set(normalize(path), item);
        else if (rival.entry.kind !== "folder" || entry.kind !== "folder") throw clash(item.name);
      }
    });
    return [...items.values()];
  }

  #namesOf(kind: SourceEntry["kind"]): string[] {
    return this.#trees.flatMap((tree) => {
      return tree.entries.filter((entry) => entry.kind === kind).map((entry) => this.#nameOf(tree, entry));
    });
  }

  #nameOf({ name, entries: [top] }: PushTree, entry: SourceEntry): string {
    const isNamed = this.#trees.length > 1 || top.kind === "file";
    return [isNamed && name, entry.name].filter(Boolean).join("/");
  }
}

export function clash(name: string): AstuError {
  return new AstuError("USAGE", `two sources would both become ${shownName(name)}`, {
    suggestion: "Push them one at a time, or rename one.",
  });
}

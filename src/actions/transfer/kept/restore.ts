import { dirname, resolve } from "node:path/posix";
import { AstuError } from "../../../base/error.ts";
import { plural } from "../../../base/plural.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { garbled } from "../answer_reader.ts";
import { askLines, askWords } from "../ask.ts";
import { forAll, sumsOf } from "../batches.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { shownName } from "../options.ts";
import { timeCommand } from "../push/attributes.ts";
import { parseDescription } from "../push/describe.ts";
import { or, PushFault } from "../push/program.ts";
import { TempNames, WHO_RUNS } from "../temp_names.ts";
import { attemptsOf, type KeptChange, type KeptKey, type KeptRecord } from "./layout.ts";

interface Attempt extends KeptRecord {
  readonly folder: string;
  readonly base: string;
  readonly isOwed: boolean;
  readonly isUndone: boolean;
}

/** With absolute paths, and all that any attempt left there. */
interface Change extends KeptChange {
  readonly left: readonly string[];
}

const LONGEST_RECORDS = 256 * 2 ** 20;
const GONE = "its old copy is gone, or was too big to keep";
const CHANGED = "it has changed since the push";

/** One task's rollback. It changes nothing unless it can put back everything. */
export class Restore {
  readonly #key: KeptKey;
  readonly #lines: string[] = [];
  #attempts: Attempt[] = [];
  #hasChanged = false;

  constructor(key: KeptKey) {
    this.#key = key;
  }

  /** Whether the host has any record of the push. */
  get isFound(): boolean {
    return this.#attempts.length > 0;
  }

  /** Each `--then` that is to run now, with the marks that say so. */
  owed(): Map<string, string[]> {
    const owing = this.#attempts.filter(({ command, isOwed, isUndone }) =>
      command !== undefined && (isOwed || (!isUndone && this.#hasChanged))
    );
    return new Map(
      [...Map.groupBy(owing, ({ command }) => command!)]
        .map(([command, some]) => [command, some.map(({ folder }) => `${folder}/owed`)]),
    );
  }

  report(): string {
    return `${this.#lines.join("\n") || "no file changed"}\n`;
  }

  *steps(): DialogueSteps {
    const temps = yield* this.#read();
    const standing = this.#attempts.filter(({ isUndone }) => !isUndone);
    if (standing.length === 0) return void (this.isFound && this.#lines.push("already rolled back"));
    const changes = yield* stillToUndo(merged(standing));
    this.#hasChanged = changes.length > 0;
    const [staging, puts] = [[], []] as string[][];
    const discards = [":"];
    for (const [index, change] of changes.entries()) {
      const { path, copy, inPlace, was, kind } = change;
      const file = shellQuote(path);
      let put = was === "same" ? attributesBack(change) : `${kind === "folder" ? "rmdir" : "rm -f"} ${file}`;
      if (copy) {
        const [old, temp] = [copy, temps.next(dirname(inPlace ? copy : path))].map(shellQuote);
        const link = was === "file" && !inPlace ? `ln ${old} ${temp} 2>/dev/null || ` : "";
        staging.push(`${link}cp -a ${old} ${temp}${or(PushFault.Write)}`);
        discards.push(`rm -f ${temp}`);
        const way = inPlace ? "rewrite" : was === "file" && kind === "file" ? "replace" : "move";
        put = `rewritten=; ${way} ${temp} ${file} && { [ -z "$rewritten" ] || { ${attributesBack(change)}; }; }`;
      }
      // A folder that now holds something else stays.
      const otherwise = kind === "folder" && was === "absent" ? `say 'left ${index}'` : `bad=1; say 'failed ${index}'`;
      puts.push(`{ ${put}; } || { ${otherwise}; }`);
    }
    yield* askWords([
      `discard() { ${discards.join("; ")}; }; trap discard EXIT; trap 'exit 1' HUP INT PIPE TERM`,
      ...staging,
    ], 0);
    const script = [
      "trap '' HUP INT PIPE TERM; bad=",
      ...standing.filter(({ command }) => command !== undefined && this.#hasChanged)
        .map(({ folder }) => `true >${shellQuote(`${folder}/owed`)}`),
      ...puts,
      ...standing.map(({ folder }) => shellQuote(folder))
        .map((folder) => `[ -n "$bad" ] || { true >${folder}/undone && rm -rf ${folder}/old; }`),
      '[ -n "$bad" ] || trap - EXIT',
    ].join("\n");
    this.#lines.push("unconfirmed: the target was told to roll back, and its answer never came");
    const words = new Set(said((yield { script, longest: 30 * changes.length, mustFinish: true })[0]).map(String));
    this.#lines.pop();
    for (const [index, change] of changes.entries()) {
      const done = change.was === "absent" ? "removed" : "restored";
      const word = ["failed", "left"].find((word) => words.has(`${word} ${index}`)) ?? done;
      this.#lines.push(`${word} ${nameOf(change)}`);
    }
    const failed = changes.find((_, index) => words.has(`failed ${index}`));
    if (!failed) return;
    throw new AstuError("COMMAND_FAILED", `cannot put back ${nameOf(failed)}`, {
      suggestion: "'astu output' shows what was put back, and what the target said. Mend that, and roll back again.",
    });
  }

  *#read(): DialogueSteps<TempNames> {
    const script = `${WHO_RUNS}; umask 077
list() { for kept in ${attemptsOf(this.#key)}; do [ -s "$kept/record" ] || continue
  say "$kept"; say "$(cat "$kept/base"; echo .)"; say "$(ls "$kept")"; say "$(cat "$kept/record")"; done; false; }
each_store list`;
    const [pid, processes, ...words] = said((yield { script, longest: LONGEST_RECORDS })[0]).map(String);
    if (!/^\d+$/.test(pid) || words.length % 4 !== 0) throw garbled();
    for (let at = 0; at < words.length; at += 4) {
      const [folder, base, names, record] = words.slice(at, at + 4);
      const [isOwed, isUndone] = ["owed", "undone"].map((mark) => names.split("\n").includes(mark));
      this.#attempts.push({ ...parseRecord(record), folder, base: base.slice(0, -2), isOwed, isUndone });
    }
    return new TempNames(Number(pid), processes);
  }
}

function parseRecord(text: string): KeptRecord {
  try {
    const record = JSON.parse(text);
    if (record.version === 1 && Array.isArray(record.changes)) return record;
  } catch { /* It gets the same error. */ }
  throw refusal("the host's record of the push is damaged, or a later astu's");
}

/** Each path once, to go back to what it was before the first attempt, and each folder after what it holds. */
function merged(attempts: readonly Attempt[]): Change[] {
  const changes = new Map<string, Change>();
  for (const { folder, base, changes: own } of attempts) {
    for (const change of own) {
      const path = resolve(base, change.path);
      const first = changes.get(path);
      const copy = change.copy && `${folder}/${change.copy}`;
      const left = [...first?.left ?? [], change.content];
      const isFirstContent = !first || (first.was === "same" && change.was !== "same");
      changes.set(path, isFirstContent ? { ...change, path, copy, left } : { ...first, left });
    }
  }
  return [...changes.values()].sort((a, b) => a.path < b.path ? 1 : -1);
}

/** Leaves out what is as it was, as after a push that was cut short. Throws unless the rest is as the push left it. */
function* stillToUndo(changes: readonly Change[]): DialogueSteps<Change[]> {
  const paths = changes.flatMap(({ path, copy }) => copy ? [path, copy] : [path]);
  const folders = new Set(changes.map(({ path }) => `follow ${shellQuote(dirname(path))}`));
  const kinds = yield* askLines(forAll("kinds", paths), paths.length, [...folders].join("\n"));
  const kindOf = new Map(paths.map((path, index) => [path, kinds[index]]));
  const [files, links] = ["file", "link"].map((kind) => paths.filter((path) => kindOf.get(path) === kind));
  const lines = yield* askLines([...sumsOf(files), ...forAll("describe", files)], 2 * files.length);
  const leads = yield* askWords(links.map((path) => `say "$(readlink ${shellQuote(path)})"`), 8 * links.length);
  const contents = [...lines.slice(0, files.length), ...leads];
  const contentOf = new Map([...files, ...links].map((path, index) => [path, contents[index]]));
  const sizeOf = new Map(files.map((path, index) => [path, parseDescription(lines[files.length + index])?.size]));

  const refused: string[] = [];
  const left = changes.filter((change) => {
    const { path, copy = "", was, kind, old } = change;
    if (was === "absent" && kindOf.get(path) === "absent") return false;
    const isAsLeft = kindOf.get(path) === kind && (kind === "folder" || change.left.includes(contentOf.get(path)!));
    const hasCopy = kindOf.get(copy) === was && (was === "link" || sizeOf.get(copy) === old?.size);
    const isAsKept = hasCopy && kindOf.get(path) === was && contentOf.get(path) === contentOf.get(copy);
    if (isAsKept && !isAsLeft) return false;
    const needsCopy = was === "file" || was === "link";
    if (!isAsLeft || (needsCopy && !hasCopy)) refused.push(`${nameOf(change)}: ${isAsLeft ? GONE : CHANGED}`);
    return true;
  });
  if (refused.length === 0) return left;
  throw refusal(refused[0] + (refused.length > 1 ? ` (and ${plural(refused.length - 1, "other")})` : ""));
}

export function refusal(why: string): AstuError {
  return new AstuError("COMMAND_FAILED", `not rolled back: ${why}`, {
    suggestion: "No file changed there. Push the version that you want; --diff shows what that would do.",
  });
}

/** Only its owner can set a file's mode or time, so each is set only where it must or can be. */
function attributesBack({ path, old }: Change): string {
  if (!old) return ":";
  const { mode, owner, mtime } = old;
  const file = shellQuote(path);
  return `set -- $(describe ${file}) && { [ "$6" = ${shellQuote(owner)} ] || chown ${shellQuote(owner)} ${file}; } &&
{ chmod ${mode.toString(8)} ${file} 2>/dev/null || [ "$1" = ${mode.toString(8)} ]; } &&
{ ${timeCommand(mtime)} ${file} 2>/dev/null || :; }`;
}

function nameOf({ name, kind }: Change): string {
  return shownName((name || ".") + (kind === "folder" ? "/" : ""));
}

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { plural } from "../../../base/plural.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { batches, forAll, sumsOf } from "../batches.ts";
import { parseDescription } from "../push/describe.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import type { Landing } from "./landing.ts";
import { type Miss, missLine } from "../misses.ts";
import { shownName } from "../options.ts";
import { type Listed, listSource, type Named, UNREADABLE } from "./listing.ts";

/** Small files come many at a time, and are held in memory until their sums have come. */
const BUNDLE_BYTES = 2 * 1024 * 1024;
const LONGEST_MADE_UP = 256 * 1024 * 1024;
const STRAY_OUTPUT = "something else on the target printed into it";
const SHRANK = "it shrank during the pull, or a read failed";
const FOLDER_HERE = "a folder on this machine has its name";
const CHANGED = "it changed while it was read";

/** One task's pull. A file takes its place only once the target has read the same bytes from it again. */
export class Pull {
  readonly #landing: Landing;
  readonly #top: string;
  readonly #progress: (bytes: number, total?: number) => void;
  readonly #misses: Miss[] = [];
  #skipped: string[] = [];
  #bytes = 0;
  #total?: number;
  /** The file that is on its way. */
  #reading?: string;

  /** `top` is what the source itself is called. */
  constructor(landing: Landing, top: string, progress: (bytes: number, total?: number) => void) {
    this.#landing = landing;
    this.#top = top;
    this.#progress = progress;
  }

  get misses(): Miss[] {
    const cut = this.#reading === undefined ? [] : [{ name: this.#reading, why: "the pull ended first" }];
    return [...this.#misses, ...cut].map(({ name, why }) => ({ name: name || this.#top, why }));
  }

  *steps(globWord: string | undefined): DialogueSteps {
    const { folders, files, links, special, misses } = yield* listSource(globWord);
    for (const miss of misses) this.#misses.push(miss);
    this.#skipped = special.map(({ name }) => name);
    for (const folder of folders) this.#landing.folder(folder.name, folder);
    for (const { name, to } of this.#withRoom(links)) this.#landing.link(name, to);

    const twins = Map.groupBy(this.#withRoom(files), (file) => {
      return file.links > 1 ? `${file.inode} ${file.size} ${file.mtime}` : file;
    });
    // A file that grows spoils the rest of its bundle, so the likeliest go last.
    const wanted = [...twins.values()].map(([file]) => file).sort((a, b) => a.mtime - b.mtime);
    this.#total = wanted.reduce((sum, { size }) => sum + size, 0) || undefined;
    for (const bundle of bundles(wanted)) {
      for (const file of bundle.length > 1 ? yield* this.#together(bundle) : bundle) yield* this.#alone(file);
    }
    for (const [original, ...others] of twins.values()) {
      for (const other of others) if (!this.#landing.hardLink(other.name, original.name)) yield* this.#alone(other);
    }
  }

  report(): string {
    const lines = [...this.#skipped.map((name) => `skipped ${shownName(name)}`), ...this.misses.map(missLine)];
    return `${[...lines, `received ${plural(this.#landing.files, "file")}`].join("\n")}\n`;
  }

  #withRoom<Entry extends Named>(entries: readonly Entry[]): Entry[] {
    return entries.filter(({ name }) => {
      const isTaken = this.#landing.hasFolder(name);
      if (isTaken) this.#misses.push({ name, why: FOLDER_HERE });
      return !isTaken;
    });
  }

  /** Returns those that did not come as they were listed. */
  *#together(files: readonly Listed[]): DialogueSteps<Listed[]> {
    const total = files.reduce((sum, { size }) => sum + size, 0);
    const filled = files.filter(({ size }) => size > 0).map(({ path }) => path);
    const script = `{ ${[...forAll("cat", filled), ":"].join("; ")}; } 2>/dev/null | first ${total}; mark
say "$({ ${sumsOf(files.map(({ path }) => path)).join("; ")}; } 2>/dev/null)"`;
    const [bytes, tail = Buffer.alloc(0)] = yield { script, longest: total + 100 * files.length };
    const sums = String(said(tail)[0]).split("\n");
    let at = 0;
    return files.filter((file, index) => {
      const content = bytes.subarray(at, at += file.size);
      if (sums.length !== files.length || content.length < file.size || sha256(content) !== sums[index]) return true;
      using partial = this.#landing.file(file.name);
      partial.write(content);
      partial.keep(file);
      this.#progress(this.#bytes += file.size, this.#total);
      return false;
    });
  }

  *#alone(file: Listed): DialogueSteps {
    this.#reading = file.name;
    let why = yield* this.#fetch(file);
    if (why === STRAY_OUTPUT) why = yield* this.#fetch(file);
    if (why) this.#misses.push({ name: file.name, why });
    this.#reading = undefined;
  }

  /** Returns why the file was not put in place. */
  *#fetch(listed: Listed): DialogueSteps<string | undefined> {
    const { name, path } = listed;
    using partial = this.#landing.file(name);
    const hash = createHash("sha256");
    let size = 0;
    const stream = (bytes: Buffer): void => {
      partial.write(bytes);
      hash.update(bytes);
      size += bytes.length;
      this.#progress(this.#bytes + size, this.#total);
    };
    const [heading, , tail] = yield { script: `send ${shellQuote(path)}`, longest: LONGEST_MADE_UP, stream };
    const line = String(said(heading)[0]);
    const description = parseDescription(line);
    if (!description || !tail) return line === "replaced" ? CHANGED : UNREADABLE;
    const [sum, madeUp] = said(tail);
    if (size > (madeUp ? 0 : description.size)) return STRAY_OUTPUT;
    if (description.inode === listed.inode && description.size < listed.size) return SHRANK;
    if (madeUp) {
      if (sha256(madeUp) !== String(sum)) return STRAY_OUTPUT;
      partial.write(Buffer.from(madeUp.toString(), "base64"));
    } else if (size < description.size) return SHRANK;
    else if (hash.digest("hex") !== String(sum)) return CHANGED;
    partial.keep(description);
    this.#bytes += size;
  }
}

function bundles(files: readonly Listed[]): Listed[][] {
  const groups: Listed[][] = [];
  for (const batch of batches(files, ({ path }) => path)) {
    let bytes = Infinity;
    for (const file of batch) {
      if ((bytes += file.size) > BUNDLE_BYTES) {
        groups.push([]);
        bytes = file.size;
      }
      groups.at(-1)!.push(file);
    }
  }
  return groups;
}

function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

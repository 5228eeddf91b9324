import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { basename, dirname, join } from "node:path";
import { systemReason } from "../../base/error.ts";
import { listFolder } from "../sync/gitignore.ts";
import type { Notify } from "./notice.ts";

/**
 * The local files that a run's pulls replace. Each goes first where nothing prunes it, and on to the logs only once it
 * is known for a result that an earlier run pulled.
 */
export class ReplacedFiles {
  readonly #logFolder: string;
  readonly #keptFolder: string;
  /** Has a file for each local folder, with the digest of what was last pulled to each name in it. */
  readonly #records: string;
  readonly #notify: Notify;
  readonly #pulledNow = new Set<string>();
  #count = 0;

  /** `logFolder` is this run's, directly under `logs.dir`. */
  constructor(logFolder: string, notify: Notify) {
    this.#logFolder = logFolder;
    this.#keptFolder = join(dirname(logFolder), "kept", basename(logFolder));
    this.#records = join(dirname(logFolder), "pulled");
    this.#notify = notify;
  }

  newBackup(): string {
    return join(this.#keptFolder, `${++this.#count}`);
  }

  /** Says where each file from `dest` went, unless it is an earlier result. */
  async sort(dest: string, backup: string, logged = join(this.#logFolder, basename(backup))): Promise<void> {
    const digests = this.#read(dest);
    for (const { name, isDirectory, isFile } of listFolder(backup)) {
      const [path, kept] = [join(dest, name), join(backup, name)];
      if (isDirectory) {
        await this.sort(path, kept, join(logged, name));
        continue;
      }
      const isResult = isFile && digests.has(name) && digests.get(name) === await digestOf(kept);
      if (isResult && !this.#pulledNow.has(path) && await move(kept, join(logged, name))) continue;
      const why = isResult ? "was an earlier result" : "had changed here";
      this.#notify({ type: "warning", message: `${path} ${why}, and is kept as ${kept}` });
    }
    // It goes only if it is empty.
    await Deno.remove(backup).catch(() => {});
  }

  /** Notes what these files hold, now that they have been pulled. */
  async record(paths: readonly string[]): Promise<void> {
    try {
      for (const [folder, files] of Map.groupBy(paths, (path) => dirname(path))) {
        const fresh: [string, string | undefined][] = [];
        for (const path of files) {
          this.#pulledNow.add(path);
          fresh.push([basename(path), await digestOf(path)]);
        }
        Deno.mkdirSync(this.#records, { recursive: true, mode: 0o700 });
        Deno.writeTextFileSync(this.#recordOf(folder), JSON.stringify([...new Map([...this.#read(folder), ...fresh])]));
      }
    } catch (error) {
      const message = `cannot note what was pulled in ${this.#records}: ${systemReason(error)}`;
      this.#notify({ type: "warning", message });
    }
  }

  /** Removes the run's folder if nothing had to be kept. */
  async close(): Promise<void> {
    if (this.#count > 0) await Deno.remove(this.#keptFolder).catch(() => {});
  }

  /** Without a readable record, every file counts as somebody's work. */
  #read(folder: string): Map<string, string | undefined> {
    try {
      return new Map(JSON.parse(Deno.readTextFileSync(this.#recordOf(folder))));
    } catch {
      return new Map();
    }
  }

  #recordOf(folder: string): string {
    return join(this.#records, `${createHash("sha256").update(folder).digest("hex")}.json`);
  }
}

/** Nothing where the file cannot be read. */
async function digestOf(path: string): Promise<string | undefined> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
    return hash.digest("hex");
  } catch {
    return undefined;
  }
}

function move(from: string, to: string): Promise<boolean> {
  return Deno.mkdir(dirname(to), { recursive: true, mode: 0o700 }).then(() => Deno.rename(from, to))
    .then(() => true, () => false);
}

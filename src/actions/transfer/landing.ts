import { dirname } from "node:path";
import { AstuError } from "../../base/error.ts";
import { shownName } from "./options.ts";
import type { Content, TarEntry } from "./tar_reader.ts";

/** Setuid, setgid and sticky bits are never taken from a target. */
const PERMISSIONS = 0o777;

/**
 * Writes what one target sends, below one folder and nowhere else. No path that it uses leads through a link: each
 * folder on the way is seen to be a real one, and is never replaced. Everything else arrives by a rename, which
 * replaces a link and does not follow it. The calls are synchronous, so no other task comes between check and use.
 */
export class Landing implements Disposable {
  files = 0;
  /** Names of devices, pipes and the like, which are not made. */
  readonly skipped: string[] = [];
  readonly #base: string;
  readonly #own: readonly string[];
  readonly #top: readonly string[];
  readonly #realFolders = new Set<string>();
  /** They get their modes and times last, as writing in one changes its time, and its mode may forbid that. */
  readonly #folders = new Map<string, TarEntry>();
  /** What a hard link may lead to. */
  readonly #written = new Set<string>();
  #partial?: { readonly path: string; readonly file?: Deno.FsFile };

  /** Only `base` is trusted. `own` names the task's folder in it, and `top` what an entry of "." is called there. */
  constructor(base: string, own: readonly string[], top: string) {
    this.#base = base;
    this.#own = own;
    this.#top = [...own, ...partsOf(top)];
  }

  readonly add = (entry: TarEntry): Content | undefined => {
    const parts = [...this.#top, ...partsOf(entry.name)];
    if (entry.kind === "special") return void this.skipped.push(partsOf(entry.name).join("/"));
    if (entry.kind !== "folder" && parts.length === this.#own.length) throw unsafe(entry.name);
    const path = `${this.#enter(parts.slice(0, -1), entry)}/${parts.at(-1)}`;
    if (entry.kind === "folder") return this.#folder(path, entry);
    const temp = `${dirname(path)}/.astu-${crypto.randomUUID()}`;
    if (entry.kind === "file") return this.#file(temp, path, entry);
    this.#partial = { path: temp };
    if (entry.kind === "link") Deno.symlinkSync(entry.linkTo, temp);
    else this.#hardLink(temp, entry);
    this.#put(temp, path);
  };

  finish(): void {
    for (const [path, { mode, mtime }] of [...this.#folders].reverse()) {
      setTime(path, mtime);
      Deno.chmodSync(path, mode & PERMISSIONS);
    }
  }

  /** Removes a file that did not arrive whole. */
  [Symbol.dispose](): void {
    if (!this.#partial) return;
    this.#partial.file?.close();
    if (lookAt(this.#partial.path)) Deno.removeSync(this.#partial.path);
  }

  #enter(parts: readonly string[], { name }: TarEntry): string {
    if (this.#realFolders.size === 0) Deno.mkdirSync(this.#base, { recursive: true });
    return parts.reduce((parent, part) => {
      const path = `${parent}/${part}`;
      if (this.#realFolders.has(path)) return path;
      const there = lookAt(path);
      if (!there) Deno.mkdirSync(path);
      else if (!there.isDirectory) throw unsafe(name);
      this.#realFolders.add(path);
      return path;
    }, this.#base);
  }

  #folder(path: string, entry: TarEntry): undefined {
    const there = lookAt(path);
    if (there && !there.isDirectory) Deno.removeSync(path);
    if (there?.isDirectory) Deno.chmodSync(path, (there.mode ?? 0) | 0o700);
    else Deno.mkdirSync(path, { mode: 0o700 });
    this.#realFolders.add(path);
    this.#folders.set(path, entry);
  }

  #file(temp: string, path: string, { mode, mtime }: TarEntry): Content {
    const file = Deno.openSync(temp, { createNew: true, write: true, mode: 0o600 });
    this.#partial = { path: temp, file };
    return {
      write(bytes) {
        while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
      },
      end: () => {
        this.#partial = { path: temp };
        file.close();
        setTime(temp, mtime);
        Deno.chmodSync(temp, mode & PERMISSIONS);
        this.#put(temp, path);
      },
    };
  }

  #hardLink(temp: string, { name, linkTo }: TarEntry): void {
    const original = [this.#base, ...this.#top, ...partsOf(linkTo)].join("/");
    if (!this.#written.has(original)) throw unsafe(name);
    // Some systems follow a symbolic link when they link to it.
    if (lookAt(original)?.isSymlink) Deno.symlinkSync(Deno.readLinkSync(original), temp);
    else Deno.linkSync(original, temp);
  }

  #put(temp: string, path: string): void {
    Deno.renameSync(temp, path);
    // Renaming a hard link onto its twin leaves both.
    if (lookAt(temp)) Deno.removeSync(temp);
    this.#partial = undefined;
    this.#written.add(path);
    this.files++;
  }
}

function partsOf(name: string): string[] {
  const parts = name.split("/").filter((part) => part !== "" && part !== ".");
  if (name.startsWith("/") || parts.includes("..")) throw unsafe(name);
  return parts;
}

function setTime(path: string, seconds: number): void {
  const time = new Date(Math.min(Math.max(seconds, 0), 2 ** 34) * 1000);
  Deno.utimeSync(path, time, time);
}

function lookAt(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.lstatSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

function unsafe(name: string): AstuError {
  return new AstuError("PERMISSION_DENIED", "refused a name or link that could lead out of the target's folder", {
    suggestion: `It was ${shownName(name.slice(0, 200))}. If no link of yours is in the way, distrust that target.`,
  });
}

import { dirname } from "node:path";
import { ifThere } from "../../../base/files.ts";
import { AstuError } from "../../../base/error.ts";
import type { Description } from "../push/describe.ts";
import { shownName } from "../options.ts";

/** Setuid, setgid and sticky bits are never taken from a target. */
const PERMISSIONS = 0o777;

type Stamp = Pick<Description, "mode" | "mtime">;

/** A file under a temporary name. Disposal removes it, unless it was kept. */
export interface PartialFile extends Disposable {
  write(bytes: Uint8Array): void;
  /** Puts it in place. */
  keep(stamp: Stamp): void;
}

/**
 * Writes what one target sends, below one folder and nowhere else. No path that it uses leads through a link: each
 * folder on the way is seen to be a real one, and is never replaced. Everything else arrives by a rename, which
 * replaces a link and does not follow it. The calls are synchronous, so no other task comes between check and use.
 */
export class Landing implements Disposable {
  files = 0;
  readonly #base: string;
  readonly #own: readonly string[];
  readonly #top: readonly string[];
  readonly #realFolders = new Set<string>();
  /** They get their modes and times last, as writing in one changes its time, and its mode may forbid that. */
  readonly #folders = new Map<string, Stamp>();
  /** The path of each name that a hard link may lead to. */
  readonly #written = new Map<string, string>();
  #partial?: PartialFile;

  /** Only `base` is trusted. `own` names the task's folder in it, and `top` what the name "" is called there. */
  constructor(base: string, own: readonly string[], top: string) {
    this.#base = base;
    this.#own = own;
    this.#top = [...own, ...partsOf(top)];
  }

  folder(name: string, stamp: Stamp): void {
    const path = this.#pathOf(name, true);
    const there = lookAt(path);
    if (there && !there.isDirectory) Deno.removeSync(path);
    if (there?.isDirectory) Deno.chmodSync(path, (there.mode ?? 0) | 0o700);
    else Deno.mkdirSync(path, { mode: 0o700 });
    this.#realFolders.add(path);
    this.#folders.set(path, stamp);
  }

  /** A folder is never replaced, so no file or link can have its name. */
  hasFolder(name: string): boolean {
    return lookAt(this.#pathOf(name))?.isDirectory === true;
  }

  file(name: string): PartialFile {
    const path = this.#pathOf(name);
    const temp = tempBeside(path);
    const file = Deno.openSync(temp, { createNew: true, write: true, mode: 0o600 });
    const open = new DisposableStack();
    open.use(file);
    return this.#partial = {
      write(bytes) {
        while (bytes.length > 0) bytes = bytes.subarray(file.writeSync(bytes));
      },
      keep: (stamp) => {
        open.dispose();
        setStamp(temp, stamp);
        this.#put(temp, path);
        this.#written.set(name, path);
      },
      [Symbol.dispose]() {
        if (open.disposed) return;
        open.dispose();
        Deno.removeSync(temp);
      },
    };
  }

  link(name: string, to: string): void {
    const path = this.#pathOf(name);
    const temp = tempBeside(path);
    Deno.symlinkSync(to, temp);
    this.#put(temp, path);
  }

  /** Returns false unless `original` is a file that this pull wrote. */
  hardLink(name: string, original: string): boolean {
    const written = this.#written.get(original);
    if (written === undefined || !lookAt(written)?.isFile) return false;
    const path = this.#pathOf(name);
    const temp = tempBeside(path);
    Deno.linkSync(written, temp);
    this.#put(temp, path);
    return true;
  }

  /** Removes a file that did not arrive whole, and gives the folders their modes and times. */
  [Symbol.dispose](): void {
    this.#partial?.[Symbol.dispose]();
    for (const [path, stamp] of [...this.#folders].reverse()) setStamp(path, stamp);
  }

  /** Makes the folders on the way. */
  #pathOf(name: string, isFolder = false): string {
    const parts = [...this.#top, ...partsOf(name)];
    if (!isFolder && parts.length === this.#own.length) throw unsafe(name);
    if (this.#realFolders.size === 0) Deno.mkdirSync(this.#base, { recursive: true });
    const folder = parts.slice(0, -1).reduce((parent, part) => {
      const path = `${parent}/${part}`;
      if (this.#realFolders.has(path)) return path;
      const there = lookAt(path);
      if (!there) Deno.mkdirSync(path);
      else if (!there.isDirectory) throw unsafe(name);
      this.#realFolders.add(path);
      return path;
    }, this.#base);
    return `${folder}/${parts.at(-1)}`;
  }

  #put(temp: string, path: string): void {
    try {
      Deno.renameSync(temp, path);
    } finally {
      // Renaming a hard link onto its twin leaves both.
      if (lookAt(temp)) Deno.removeSync(temp);
    }
    this.files++;
  }
}

function tempBeside(path: string): string {
  return `${dirname(path)}/.astu-${crypto.randomUUID()}`;
}

function partsOf(name: string): string[] {
  const parts = name.split("/").filter((part) => part !== "" && part !== ".");
  if (name.startsWith("/") || parts.includes("..")) throw unsafe(name);
  return parts;
}

function setStamp(path: string, { mode, mtime }: Stamp): void {
  const time = new Date(Math.min(Math.max(mtime, 0), 2 ** 34) * 1000);
  Deno.utimeSync(path, time, time);
  Deno.chmodSync(path, mode & PERMISSIONS);
}

function lookAt(path: string): Deno.FileInfo | undefined {
  return ifThere(() => Deno.lstatSync(path));
}

function unsafe(name: string): AstuError {
  return new AstuError("PERMISSION_DENIED", "refused a name or link that could lead out of the target's folder", {
    suggestion: `It was ${shownName(name.slice(0, 200))}. If no link of yours is in the way, distrust that target.`,
  });
}

import * as fs from "node:fs";
import { promisify } from "node:util";
import type { Attributes } from "./attributes.ts";
import type { ConfinedFolder } from "./confined_folder.ts";
import { Refusal, SftpStatus } from "./status.ts";

const Open = { Read: 1, Write: 2, Append: 4, Create: 8, Truncate: 16, Exclusive: 32 } as const;
/** With names of 255 bytes, each sent twice, this many still fit a packet. */
const ENTRIES_AT_ONCE = 100;
const read = promisify(fs.read);
const write = promisify(fs.write);
const fsync = promisify(fs.fsync);

export interface AccessRules {
  readonly readOnly: boolean;
  readonly allowHardLinks: boolean;
  readonly maxHandles: number;
}

interface OpenFile {
  readonly fd: number;
  readonly appends: boolean;
}

interface OpenDirectory {
  readonly path: string;
  readonly unlisted: string[];
}

/** What one session may do in the folder, and what it holds open. Calls that take a path are synchronous on purpose. */
export class FolderAccess implements Disposable {
  readonly #folder: ConfinedFolder;
  readonly #rules: AccessRules;
  readonly #files = new Map<string, OpenFile>();
  readonly #directories = new Map<string, OpenDirectory>();
  #opened = 0;

  constructor(folder: ConfinedFolder, rules: AccessRules) {
    this.#folder = folder;
    this.#rules = rules;
  }

  open(path: string, flags: number, { mode = 0o666 }: Attributes): string {
    const changes = (flags & ~Open.Read) !== 0;
    if (changes) this.#mayWrite();
    const handle = this.#newHandle();
    const real = flags & Open.Exclusive ? this.#folder.entry(path) : this.#folder.follow(path);
    // Before as well as after, since merely opening a device or a pipe has effects.
    const found = fs.lstatSync(real, { throwIfNoEntry: false });
    if (found) this.#mayUse(found, changes);
    const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
    const access = flags & Open.Write ? (flags & Open.Read ? O_RDWR : O_WRONLY) : O_RDONLY;
    const appends = (flags & Open.Append) !== 0;
    const creation = (flags & Open.Create ? O_CREAT : 0) | (flags & Open.Exclusive ? O_EXCL : 0);
    const fd = fs.openSync(real, access | creation | (appends ? O_APPEND : 0) | O_NOFOLLOW | O_NONBLOCK, mode);
    try {
      this.#mayUse(fs.fstatSync(fd), changes);
      if (flags & Open.Truncate) fs.ftruncateSync(fd, 0);
    } catch (error) {
      fs.closeSync(fd);
      throw error;
    }
    this.#files.set(handle, { fd, appends });
    return handle;
  }

  close(handle: string): void {
    if (this.#directories.delete(handle)) return;
    const { fd } = this.#file(handle);
    this.#files.delete(handle);
    fs.closeSync(fd);
  }

  async read(handle: string, offset: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    const { bytesRead } = await read(this.#file(handle).fd, bytes, 0, length, offset);
    if (bytesRead === 0 && length > 0) throw new Refusal(SftpStatus.Eof, "End of file");
    return bytes.subarray(0, bytesRead);
  }

  async write(handle: string, offset: number, bytes: Uint8Array): Promise<void> {
    this.#mayWrite();
    const { fd, appends } = this.#file(handle);
    for (let done = 0; done < bytes.length;) {
      done += (await write(fd, bytes, done, bytes.length - done, appends ? null : offset + done)).bytesWritten;
    }
  }

  async sync(handle: string): Promise<void> {
    await fsync(this.#file(handle).fd);
  }

  stat(path: string, followLink: boolean): fs.Stats {
    return fs.lstatSync(followLink ? this.#folder.follow(path) : this.#folder.entry(path));
  }

  statHandle(handle: string): fs.Stats {
    const directory = this.#directories.get(handle);
    return directory ? this.stat(directory.path, true) : fs.fstatSync(this.#file(handle).fd);
  }

  change(path: string, { size, owner, mode, times }: Attributes): void {
    const real = this.#changeable(this.#folder.follow(path));
    const stats = fs.lstatSync(real);
    if (!stats.isDirectory()) this.#mayUse(stats, true);
    keepOwner(stats, owner);
    if (size !== undefined) fs.truncateSync(real, size);
    if (mode !== undefined) fs.chmodSync(real, mode);
    if (times) fs.utimesSync(real, ...times);
  }

  changeHandle(handle: string, { size, owner, mode, times }: Attributes): void {
    this.#mayWrite();
    const { fd } = this.#file(handle);
    const stats = fs.fstatSync(fd);
    this.#mayUse(stats, true);
    keepOwner(stats, owner);
    if (size !== undefined) fs.ftruncateSync(fd, size);
    if (mode !== undefined) fs.fchmodSync(fd, mode);
    if (times) fs.futimesSync(fd, ...times);
  }

  openDirectory(path: string): string {
    const handle = this.#newHandle();
    const unlisted = fs.readdirSync(this.#folder.follow(path));
    this.#directories.set(handle, { path: this.#folder.canonical(path), unlisted });
    return handle;
  }

  /** The next few entries. */
  list(handle: string): [name: string, stats?: fs.Stats][] {
    const directory = this.#directories.get(handle);
    if (!directory) throw noSuchHandle();
    while (directory.unlisted.length > 0) {
      // Found anew each time, as a link may have taken the directory's place.
      const real = this.#folder.follow(directory.path);
      const entries = directory.unlisted.splice(-ENTRIES_AT_ONCE).flatMap((name): [string, fs.Stats?][] => {
        const stats = fs.lstatSync(`${real}/${name}`, { throwIfNoEntry: false });
        // A name that is not UTF-8 cannot be looked up. Left out, it would make a partial copy look whole.
        return stats || name.includes("\ufffd") ? [[name, stats]] : [];
      });
      if (entries.length > 0) return entries;
    }
    throw new Refusal(SftpStatus.Eof, "End of file");
  }

  makeDirectory(path: string, { mode = 0o777 }: Attributes): void {
    this.#mayWrite();
    fs.mkdirSync(this.#folder.entry(path), { mode });
  }

  removeDirectory(path: string): void {
    const real = this.#changeable(this.#folder.entry(path));
    if (!fs.lstatSync(real).isDirectory()) throw new Refusal(SftpStatus.Failure, "Not a directory");
    fs.rmdirSync(real);
  }

  remove(path: string): void {
    const real = this.#changeable(this.#folder.entry(path));
    if (fs.lstatSync(real).isDirectory()) throw new Refusal(SftpStatus.Failure, "Is a directory");
    fs.unlinkSync(real);
  }

  rename(from: string, to: string, overwrite: boolean): void {
    const [source, destination] = [from, to].map((path) => this.#changeable(this.#folder.entry(path)));
    if (!overwrite && fs.lstatSync(destination, { throwIfNoEntry: false })) {
      throw new Refusal(SftpStatus.Failure, "File exists");
    }
    fs.renameSync(source, destination);
  }

  symlink(target: string, path: string): void {
    // Other programs follow links too. Only one that points down stays inside wherever it is later moved.
    if (target.startsWith("/") || target.split("/").includes("..")) {
      throw new Refusal(SftpStatus.Denied, "A link's target must be relative, and without ..");
    }
    fs.symlinkSync(target, this.#changeable(this.#folder.entry(path)));
  }

  [Symbol.dispose](): void {
    for (const handle of this.#files.keys()) {
      try {
        this.close(handle);
      } catch { /* There is no one left to tell, and the others must still be closed. */ }
    }
  }

  #mayWrite(): void {
    if (this.#rules.readOnly) throw new Refusal(SftpStatus.Denied, "The folder is read-only");
  }

  #changeable(real: string): string {
    this.#mayWrite();
    if (real === this.#folder.root) throw new Refusal(SftpStatus.Denied, "The top folder cannot be changed");
    return real;
  }

  #mayUse(stats: fs.Stats, changes: boolean): void {
    if (!stats.isFile()) throw new Refusal(SftpStatus.Failure, "Not a regular file");
    // Nothing tells where a file's other names are.
    if (stats.nlink > 1 && !this.#rules.allowHardLinks) {
      throw new Refusal(SftpStatus.Denied, "The file has other hard links");
    }
    // The kernel leaves these bits on when root writes.
    if (changes && stats.mode & 0o6000) throw new Refusal(SftpStatus.Denied, "The file is set-user-ID or set-group-ID");
  }

  #newHandle(): string {
    if (this.#files.size + this.#directories.size >= this.#rules.maxHandles) {
      throw new Refusal(SftpStatus.Failure, "Too many open files");
    }
    return String(this.#opened++);
  }

  #file(handle: string): OpenFile {
    const file = this.#files.get(handle);
    if (!file) throw noSuchHandle();
    return file;
  }
}

function keepOwner(stats: fs.Stats, owner: Attributes["owner"]): void {
  if (owner && (owner[0] !== stats.uid || owner[1] !== stats.gid)) {
    throw new Refusal(SftpStatus.Denied, "The owner cannot be changed");
  }
}

function noSuchHandle(): Refusal {
  return new Refusal(SftpStatus.Failure, "No such handle");
}

import type { ExecResult } from "../../ssh/library/exec.ts";
import type { RemoteDirEntry, RemoteFileInfo, TransferOptions, WriteOptions } from "../../ssh/sftp/sftp.ts";
import type { ExecOptions } from "../../ssh/library/sessions.ts";

/** A guest's commands and files, as root. A relative path starts at root's home. A stopped machine refuses each call. */
export interface Guest {
  /**
   * Runs a command through root's shell. An exit code or a signal is a result. It rejects when the end is not known, as
   * when the guest reboots; the next call then waits for the guest.
   */
  exec(command: string, options?: ExecOptions): Promise<ExecResult>;
  /** Copies a local file or folder to exactly `path`, and makes the folders above that. */
  upload(localPath: string, path: string): Promise<void>;
  /** Copies a file or folder to exactly `localPath`, and makes the folders above that. */
  download(path: string, localPath: string): Promise<void>;
  /** Copies a file or folder inside the guest, to exactly `toPath`. */
  copy(fromPath: string, toPath: string): Promise<void>;
  mkdir(path: string, options?: { readonly recursive?: boolean; readonly mode?: number }): Promise<void>;
  /** It follows links, so a broken one does not exist. */
  exists(path: string): Promise<boolean>;
  /** Makes `newPath` a hard link to `oldPath`. */
  link(oldPath: string, newPath: string): Promise<void>;
  stat(path: string): Promise<RemoteFileInfo>;
  readFile(path: string, options?: TransferOptions): Promise<Uint8Array>;
  readTextFile(path: string, options?: TransferOptions): Promise<string>;
  /** Without `.` and `..`, in no order. */
  readDir(path: string): AsyncIterable<RemoteDirEntry>;
  readLink(path: string): Promise<string>;
  /** Removes a file, a link or an empty folder. `recursive` follows no link. */
  remove(path: string, options?: { readonly recursive?: boolean }): Promise<void>;
  rename(oldPath: string, newPath: string): Promise<void>;
  chmod(path: string, mode: number): Promise<void>;
  writeFile(path: string, data: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void>;
  writeTextFile(path: string, text: string, options?: WriteOptions): Promise<void>;
}

/** A throw-away virtual machine. Disposal ends it at once, and deletes its disk. So does the end of the process. */
export interface Machine extends Guest, AsyncDisposable {
  readonly name: string;
  /** Where its disk and `console.log` are, once it has started. Without `clear`, disposal moves and keeps that. */
  readonly folder: string | undefined;
  /** Fetches the image, and starts the machine for the first time. It does nothing a second time. */
  init(): Promise<void>;
  /** Starts the machine, for the first time too, unless it runs. It settles when the guest takes commands. */
  spawn(): Promise<void>;
  /** Powers the guest off, and keeps its disk for `spawn`. One that has not obeyed after 90 s is cut off. */
  shutdown(): Promise<void>;
  isRunning(): boolean;
  /** Its address on its pool's network. A machine that stands alone has only `10.0.2.15`, behind its own NAT. */
  getIp(): string;
  /** Keeps the running guest's RAM and disk, in place of any snapshot of that name. The default name is `default`. */
  snapshot(name?: string): Promise<void>;
  /** Goes back to a snapshot, from a stopped machine too. Commands that are running fail. */
  restore(name?: string): Promise<void>;
}

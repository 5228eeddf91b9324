/** What the host says of a file. What it leaves out is `null`. */
export interface RemoteFileInfo {
  readonly isFile: boolean;
  readonly isDirectory: boolean;
  readonly isSymlink: boolean;
  readonly size: number | null;
  /** With the bits of the file's type, as in `Deno.FileInfo`. */
  readonly mode: number | null;
  readonly uid: number | null;
  readonly gid: number | null;
  readonly atime: Date | null;
  readonly mtime: Date | null;
}

/** A name in a folder. A link is not followed. */
export interface RemoteDirEntry extends RemoteFileInfo {
  readonly name: string;
}

/** What every call that moves a file's content takes. */
export interface TransferOptions {
  readonly signal?: AbortSignal;
}

/** How to write a file on the host. */
export interface WriteOptions extends TransferOptions {
  /** Adds to the file's end, in place of emptying it first. */
  readonly append?: boolean;
  /** Fails if the file exists. */
  readonly createNew?: boolean;
  /** Set before anything is written, whatever the host's umask. */
  readonly mode?: number;
}

/**
 * A host's files, with calls named as in Deno. A relative path starts where the server does, usually at home. A call
 * rejects with an `AstuError` whose code is `FILE_NOT_FOUND`, `PERMISSION_DENIED` or `SFTP_FAILED`, or the connection's.
 */
export interface Sftp extends AsyncDisposable {
  readFile(path: string, options?: TransferOptions): Promise<Uint8Array>;
  readTextFile(path: string, options?: TransferOptions): Promise<string>;
  /** Writes in place, so a failure can leave a part. To replace a file at one stroke, write beside it and `rename`. */
  writeFile(path: string, data: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void>;
  writeTextFile(path: string, text: string, options?: WriteOptions): Promise<void>;
  /** Copies a local file to the host, as `writeFile` would. A new file gets the local one's permissions. */
  upload(localPath: string, path: string, options?: WriteOptions): Promise<void>;
  /** Copies a file from the host. A regular local file is replaced only once all of it has come. */
  download(path: string, localPath: string, options?: TransferOptions): Promise<void>;
  stat(path: string): Promise<RemoteFileInfo>;
  /** As `stat`, but of a link itself. */
  lstat(path: string): Promise<RemoteFileInfo>;
  /** Without `.` and `..`, in no order. */
  readDir(path: string): AsyncIterable<RemoteDirEntry>;
  readLink(path: string): Promise<string>;
  realPath(path: string): Promise<string>;
  mkdir(path: string, options?: { readonly recursive?: boolean; readonly mode?: number }): Promise<void>;
  /** Removes a file, a link or an empty folder. `recursive` follows no link. */
  remove(path: string, options?: { readonly recursive?: boolean }): Promise<void>;
  /** Replaces `newPath` if it exists, on a server that can, as OpenSSH's does. */
  rename(oldPath: string, newPath: string): Promise<void>;
  chmod(path: string, mode: number): Promise<void>;
  /** Makes `newPath` a hard link to `oldPath`. */
  link(oldPath: string, newPath: string): Promise<void>;
  /** Makes `path` a symbolic link to `target`. */
  symlink(target: string, path: string): Promise<void>;
  /** Ends the session, as disposal does. The client stays open. */
  close(): Promise<void>;
}

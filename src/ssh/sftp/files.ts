import { Buffer } from "node:buffer";
import { abortSignal, checkOptions, flag, whole } from "../../base/check_options.ts";
import { AstuError } from "../../base/error.ts";
import type { RemoteProcess } from "../library/process.ts";
import type { WireReader } from "../wire.ts";
import { modeAttributes, readAttributes } from "./attributes.ts";
import { brokenProtocol, Packet, SftpExchange } from "./exchange.ts";
import { readLocal, writeLocal } from "./local_file.ts";
import { FileAccess, OpenFile } from "./open_file.ts";
import type { RemoteDirEntry, RemoteFileInfo, Sftp, TransferOptions, WriteOptions } from "./sftp.ts";

const [POSIX_RENAME, HARD_LINK] = ["posix-rename@openssh.com", "hardlink@openssh.com"];

const TRANSFER_RULES = { signal: abortSignal };

type Content = Uint8Array | AsyncIterable<Uint8Array>;

/** Speaks SFTP to a subsystem that has just started. */
export async function openSftp(process: RemoteProcess): Promise<Sftp> {
  const exchange = new SftpExchange(process);
  await exchange.start();
  return new Files(exchange);
}

class Files implements Sftp {
  readonly #exchange: SftpExchange;

  constructor(exchange: SftpExchange) {
    this.#exchange = exchange;
  }

  async readFile(path: string, options: TransferOptions = {}): Promise<Uint8Array> {
    checkOptions(options, TRANSFER_RULES);
    const { signal } = options;
    return await OpenFile.use(this.#exchange, path, { access: FileAccess.Read, signal }, async (file) => {
      return new Uint8Array(Buffer.concat(await Array.fromAsync(file.read())));
    });
  }

  async readTextFile(path: string, options?: TransferOptions): Promise<string> {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(await this.readFile(path, options));
  }

  writeFile(path: string, data: Content, options: WriteOptions = {}): Promise<void> {
    return this.#write(path, data, options, options.mode);
  }

  async writeTextFile(path: string, text: string, options?: WriteOptions): Promise<void> {
    if (typeof text !== "string") throw new AstuError("USAGE", "writeTextFile takes a string");
    await this.writeFile(path, new TextEncoder().encode(text), options);
  }

  upload(localPath: string, path: string, options: WriteOptions = {}): Promise<void> {
    return readLocal(localPath, (chunks, mode) => this.#write(path, chunks, options, options.mode ?? mode));
  }

  async download(path: string, localPath: string, options: TransferOptions = {}): Promise<void> {
    checkOptions(options, TRANSFER_RULES);
    const { signal } = options;
    await OpenFile.use(this.#exchange, path, { access: FileAccess.Read, signal }, async (file) => {
      const { mode, isDirectory } = await file.stat();
      if (isDirectory) {
        throw new AstuError("SFTP_FAILED", `cannot read ${path}: it is a folder`, { suggestion: "Use readDir." });
      }
      await writeLocal(localPath, file.read(), (mode ?? 0o666) & 0o777);
    });
  }

  stat(path: string): Promise<RemoteFileInfo> {
    return this.#exchange.fetch(`stat ${path}`, [Packet.Stat, path], Packet.Attributes, readAttributes);
  }

  lstat(path: string): Promise<RemoteFileInfo> {
    return this.#exchange.fetch(`stat ${path}`, [Packet.Lstat, path], Packet.Attributes, readAttributes);
  }

  async *readDir(path: string): AsyncGenerator<RemoteDirEntry> {
    const [exchange, doing] = [this.#exchange, `list ${path}`];
    const handle = await exchange.fetch(doing, [Packet.OpenDir, path], Packet.Handle, (fields) => fields.bytes());
    try {
      for (
        let entries;
        (entries = await exchange.fetchOrEnd(doing, [Packet.ReadDir, handle], Packet.Name, readNames));
      ) {
        for (const entry of entries) {
          // A caller will join the name to a folder, and must not be led out of it.
          if (!/^[^/\0]+$/.test(entry.name)) throw brokenProtocol();
          if (entry.name !== "." && entry.name !== "..") yield entry;
        }
      }
    } finally {
      await exchange.perform(doing, Packet.Close, handle).catch(() => {});
    }
  }

  readLink(path: string): Promise<string> {
    return this.#exchange.fetch(`read the link ${path}`, [Packet.ReadLink, path], Packet.Name, readOneName);
  }

  realPath(path: string): Promise<string> {
    return this.#exchange.fetch(`resolve ${path}`, [Packet.RealPath, path], Packet.Name, readOneName);
  }

  async mkdir(path: string, options: { recursive?: boolean; mode?: number } = {}): Promise<void> {
    checkOptions(options, { recursive: flag, mode: whole(0) });
    const make = () =>
      this.#exchange.perform(`make the folder ${path}`, Packet.Mkdir, path, ...modeAttributes(options.mode));
    if (!options.recursive) return await make();
    const isFolder = () => this.stat(path).then(({ isDirectory }) => isDirectory, () => false);
    if (await isFolder()) return;
    const parent = path.replace(/\/*[^/]*\/*$/, "");
    if (parent !== "") await this.mkdir(parent, options);
    try {
      await make();
    } catch (error) {
      // Another call may have made it meanwhile.
      if (!await isFolder()) throw error;
    }
  }

  async remove(path: string, options: { recursive?: boolean } = {}): Promise<void> {
    checkOptions(options, { recursive: flag });
    const { recursive } = options;
    // With a slash behind it, a link would be taken for the folder that it leads to.
    path = path.replace(/(?<=[^/])\/+$/, "");
    // Some servers take an empty path for the home folder.
    if (/^\/*$|(^|\/)\.\.?$/.test(path)) {
      throw new AstuError("USAGE", `cannot remove "${path}"`, { suggestion: "Name the file or folder itself." });
    }
    const { isDirectory } = await this.lstat(path);
    if (isDirectory && recursive) {
      for (const { name } of await Array.fromAsync(this.readDir(path))) {
        await this.remove(`${path}/${name}`, { recursive });
      }
    }
    await this.#exchange.perform(`remove ${path}`, isDirectory ? Packet.Rmdir : Packet.Remove, path);
  }

  rename(oldPath: string, newPath: string): Promise<void> {
    const doing = `rename ${oldPath} to ${newPath}`;
    return this.#exchange.extensions.has(POSIX_RENAME)
      ? this.#exchange.perform(doing, Packet.Extended, POSIX_RENAME, oldPath, newPath)
      : this.#exchange.perform(doing, Packet.Rename, oldPath, newPath);
  }

  async chmod(path: string, mode: number): Promise<void> {
    await this.#exchange.perform(`change the mode of ${path}`, Packet.SetStat, path, ...modeAttributes(mode));
  }

  link(oldPath: string, newPath: string): Promise<void> {
    return this.#exchange.perform(`link ${newPath} to ${oldPath}`, Packet.Extended, HARD_LINK, oldPath, newPath);
  }

  symlink(target: string, path: string): Promise<void> {
    // OpenSSH has these two the other way round from the draft (its PROTOCOL file, section 4.1), and others follow it.
    return this.#exchange.perform(`make the link ${path}`, Packet.Symlink, target, path);
  }

  close(): Promise<void> {
    return this.#exchange[Symbol.asyncDispose]();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #write(path: string, data: Content, options: WriteOptions, modeIfNew?: number): Promise<void> {
    checkOptions(options, { ...TRANSFER_RULES, append: flag, createNew: flag, mode: whole(0) });
    const { append, createNew, mode, signal } = options;
    // Found out any later, this would have emptied the file.
    if (!(data instanceof Uint8Array) && !(Symbol.asyncIterator in Object(data))) {
      throw new AstuError("USAGE", "writeFile takes bytes", { suggestion: "For text, use writeTextFile." });
    }
    const access = FileAccess.Write | FileAccess.Create | (append ? FileAccess.Append : FileAccess.Truncate) |
      (createNew ? FileAccess.Exclusive : 0);
    await OpenFile.use(this.#exchange, path, { access, mode: modeIfNew, signal }, async (file) => {
      if (mode !== undefined) await file.chmod(mode);
      // Some servers write where they are told, even in a file opened for appending.
      await file.write(data instanceof Uint8Array ? [data] : data, append ? (await file.stat()).size ?? 0 : 0);
    });
  }
}

function readNames(fields: WireReader): RemoteDirEntry[] {
  const entries: RemoteDirEntry[] = [];
  for (let left = fields.uint32(); left > 0; left--) {
    const [name, _listing] = [fields.text(), fields.bytes()];
    entries.push({ name, ...readAttributes(fields) });
  }
  return entries;
}

function readOneName(fields: WireReader): string {
  if (fields.uint32() !== 1) throw new RangeError("there is not one name");
  return fields.text();
}

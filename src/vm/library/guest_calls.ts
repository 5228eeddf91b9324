import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import type { ExecResult } from "../../ssh/library/exec.ts";
import type { RemoteDirEntry, RemoteFileInfo, Sftp, TransferOptions, WriteOptions } from "../../ssh/sftp/sftp.ts";
import { downloadTree, uploadTree } from "../guest/copy_tree.ts";
import type { GuestLink } from "../guest/link.ts";
import type { Guest } from "./machine.ts";
import type { ExecOptions } from "../../ssh/library/sessions.ts";

/** A guest's commands and files, over whatever link it has just now. */
export abstract class GuestCalls implements Guest {
  /** It throws unless the machine runs. */
  protected abstract currentLink(): GuestLink;

  async exec(command: string, options: ExecOptions = {}): Promise<ExecResult> {
    return await this.currentLink().use((client) => client.exec(command, options), options.signal);
  }

  upload(localPath: string, path: string): Promise<void> {
    return this.#files((sftp) => uploadTree(sftp, localPath, path));
  }

  download(path: string, localPath: string): Promise<void> {
    return this.#files((sftp) => downloadTree(sftp, path, localPath));
  }

  async copy(fromPath: string, toPath: string): Promise<void> {
    await this.stat(fromPath);
    const { success, stderr } = await this.exec(`cp -RHpT -- ${shellQuote(fromPath)} ${shellQuote(toPath)}`);
    if (success) return;
    throw new AstuError("COMMAND_FAILED", stderr.trim().split("\n")[0], { suggestion: "Check both paths." });
  }

  mkdir(path: string, options?: Parameters<Guest["mkdir"]>[1]): Promise<void> {
    return this.#files((sftp) => sftp.mkdir(path, options));
  }

  exists(path: string): Promise<boolean> {
    const absent = (error: unknown): boolean => error instanceof AstuError && error.code === "FILE_NOT_FOUND";
    return this.stat(path).then(() => true, (error) => absent(error) ? false : Promise.reject(error));
  }

  link(oldPath: string, newPath: string): Promise<void> {
    return this.#files((sftp) => sftp.link(oldPath, newPath));
  }

  stat(path: string): Promise<RemoteFileInfo> {
    return this.#files((sftp) => sftp.stat(path));
  }

  readFile(path: string, options?: TransferOptions): Promise<Uint8Array> {
    return this.#files((sftp) => sftp.readFile(path, options));
  }

  readTextFile(path: string, options?: TransferOptions): Promise<string> {
    return this.#files((sftp) => sftp.readTextFile(path, options));
  }

  async *readDir(path: string): AsyncIterable<RemoteDirEntry> {
    yield* await this.#files((sftp) => Array.fromAsync(sftp.readDir(path)));
  }

  readLink(path: string): Promise<string> {
    return this.#files((sftp) => sftp.readLink(path));
  }

  remove(path: string, options?: Parameters<Guest["remove"]>[1]): Promise<void> {
    return this.#files((sftp) => sftp.remove(path, options));
  }

  rename(oldPath: string, newPath: string): Promise<void> {
    return this.#files((sftp) => sftp.rename(oldPath, newPath));
  }

  chmod(path: string, mode: number): Promise<void> {
    return this.#files((sftp) => sftp.chmod(path, mode));
  }

  writeFile(path: string, data: Uint8Array | AsyncIterable<Uint8Array>, options?: WriteOptions): Promise<void> {
    return this.#files((sftp) => sftp.writeFile(path, data, options));
  }

  writeTextFile(path: string, text: string, options?: WriteOptions): Promise<void> {
    return this.#files((sftp) => sftp.writeTextFile(path, text, options));
  }

  async #files<T>(work: (sftp: Sftp) => Promise<T>): Promise<T> {
    return await this.currentLink().useFiles(work);
  }
}

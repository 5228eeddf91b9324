import { Buffer } from "node:buffer";
import { abortable } from "../../base/time/abortable.ts";
import { uint64 } from "../wire.ts";
import { modeAttributes, readAttributes } from "./attributes.ts";
import { brokenProtocol, Packet, type SftpExchange } from "./exchange.ts";
import type { RemoteFileInfo } from "./sftp.ts";

/** How a file is opened. */
export const FileAccess = { Read: 1, Write: 2, Append: 4, Create: 8, Truncate: 16, Exclusive: 32 } as const;

/** The most that every server takes in one request. */
const BLOCK_BYTES = 32 * 1024;
/** As many blocks as fill a channel's window. */
const MOST_IN_FLIGHT = 64;

/** A file that is open on the host. It keeps many requests under way, so that a long link is not waited for. */
export class OpenFile {
  readonly #exchange: SftpExchange;
  readonly #doing: string;
  readonly #handle: Uint8Array;
  readonly #signal: AbortSignal;

  private constructor(exchange: SftpExchange, doing: string, handle: Uint8Array, signal: AbortSignal) {
    this.#exchange = exchange;
    this.#doing = doing;
    this.#handle = handle;
    this.#signal = signal;
  }

  /** Opens a file for the length of `work`. `mode` is for a new file. A failure to close it is a failure. */
  static async use<T>(
    exchange: SftpExchange,
    path: string,
    { access, mode, signal = new AbortController().signal }: { access: number; mode?: number; signal?: AbortSignal },
    work: (file: OpenFile) => Promise<T>,
  ): Promise<T> {
    signal.throwIfAborted();
    const doing = `${access & FileAccess.Write ? "write" : "read"} ${path}`;
    const request = [Packet.Open, path, access, ...modeAttributes(mode)] as const;
    const opening = exchange.fetch(doing, request, Packet.Handle, (fields) => fields.bytes());
    const close = async (): Promise<void> => await exchange.perform(doing, Packet.Close, await opening);
    let result: T;
    try {
      result = await abortable(work(new OpenFile(exchange, doing, await abortable(opening, signal), signal)), signal);
    } catch (error) {
      close().catch(() => {});
      throw error;
    }
    await abortable(close(), signal);
    return result;
  }

  stat(): Promise<RemoteFileInfo> {
    return this.#exchange.fetch(this.#doing, [Packet.Fstat, this.#handle], Packet.Attributes, readAttributes);
  }

  chmod(mode: number): Promise<void> {
    return this.#exchange.perform(this.#doing, Packet.FsetStat, this.#handle, ...modeAttributes(mode));
  }

  /** The content, in order, up to where the host says that it ends. The size of a file in /proc says nothing. */
  async *read(): AsyncGenerator<Uint8Array> {
    const inFlight: Promise<Uint8Array>[] = [];
    for (let offset = 0, wanted = 1;; wanted = Math.min(wanted + 1, MOST_IN_FLIGHT)) {
      for (; inFlight.length < wanted; offset += BLOCK_BYTES) inFlight.push(awaitedLater(this.#readBlock(offset)));
      const block = await inFlight.shift()!;
      this.#signal.throwIfAborted();
      yield block;
      if (block.length < BLOCK_BYTES) return;
    }
  }

  async write(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>, offset: number): Promise<void> {
    const inFlight: Promise<void>[] = [];
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += BLOCK_BYTES) {
        if (inFlight.length === MOST_IN_FLIGHT) await inFlight.shift();
        this.#signal.throwIfAborted();
        const fields = [this.#handle, ...uint64(offset + at), chunk.subarray(at, at + BLOCK_BYTES)];
        inFlight.push(awaitedLater(this.#exchange.perform(this.#doing, Packet.Write, ...fields)));
      }
      offset += chunk.length;
    }
    await Promise.all(inFlight);
  }

  /** A server may give less than it was asked for, so a block is short only at the file's end. */
  async #readBlock(offset: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    for (let count = 0; count < BLOCK_BYTES;) {
      const request = [Packet.Read, this.#handle, ...uint64(offset + count), BLOCK_BYTES - count] as const;
      const part = await this.#exchange.fetchOrEnd(this.#doing, request, Packet.Data, (fields) => fields.bytes());
      if (!part) break;
      if (part.length === 0 || (count += part.length) > BLOCK_BYTES) throw brokenProtocol();
      parts.push(part);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }
}

/** Keeps a rejection from ending the program before its turn comes, if it ever does. */
function awaitedLater<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

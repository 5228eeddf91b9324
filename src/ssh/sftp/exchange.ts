import { Buffer } from "node:buffer";
import { AstuError } from "../../base/error.ts";
import { printableReply } from "../client/failures.ts";
import type { RemoteProcess } from "../library/process.ts";
import { encodeFields, encodeMessage, type WireField, WireReader } from "../wire.ts";

/** The packets of SFTP version 3 (draft-ietf-secsh-filexfer-02). */
export const Packet = {
  Init: 1,
  Version: 2,
  Open: 3,
  Close: 4,
  Read: 5,
  Write: 6,
  Lstat: 7,
  Fstat: 8,
  SetStat: 9,
  FsetStat: 10,
  OpenDir: 11,
  ReadDir: 12,
  Remove: 13,
  Mkdir: 14,
  Rmdir: 15,
  RealPath: 16,
  Stat: 17,
  Rename: 18,
  ReadLink: 19,
  Symlink: 20,
  Status: 101,
  Handle: 102,
  Data: 103,
  Name: 104,
  Attributes: 105,
  Extended: 200,
} as const;

const VERSION = 3;
const [OK, END_OF_FILE, NO_SUCH_FILE, DENIED] = [0, 1, 2, 3];
const LARGEST_PACKET = 1024 * 1024;

interface Reply {
  readonly type: number;
  readonly fields: WireReader;
}

/** SFTP's requests and replies, any number at once. Each `doing` finishes the sentence "cannot ...". */
export class SftpExchange implements AsyncDisposable {
  readonly extensions: Set<string> = new Set();
  readonly #subsystem: RemoteProcess;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #greeted = Promise.withResolvers<void>();
  readonly #pending = new Map<number, PromiseWithResolvers<Reply>>();
  readonly #outgoing: Buffer[] = [];
  #nextId = 0;
  #end?: { readonly reason: unknown };

  constructor(subsystem: RemoteProcess) {
    this.#subsystem = subsystem;
    this.#writer = subsystem.stdin.getWriter();
  }

  start(): Promise<void> {
    void this.#subsystem.stderr.cancel().catch(() => {});
    this.#readAll().catch((thrown) => this.#fail(thrown instanceof RangeError ? brokenProtocol() : thrown));
    this.#send(encodeMessage(Packet.Init, VERSION));
    return this.#greeted.promise;
  }

  /** A request that is answered with a status alone. */
  async perform(doing: string, type: number, ...fields: WireField[]): Promise<void> {
    const reply = await this.#request(type, fields);
    if (reply.type !== Packet.Status) throw brokenProtocol();
    const status = parse(reply.fields, readStatus);
    if (status.code !== OK) throw refusal(doing, status);
  }

  /** A request that is answered with a packet of type `expected`, which `read` reads. */
  async fetch<T>(
    doing: string,
    request: readonly [number, ...WireField[]],
    expected: number,
    read: Read<T>,
  ): Promise<T> {
    const value = await this.fetchOrEnd(doing, request, expected, read);
    if (value === undefined) throw brokenProtocol();
    return value;
  }

  /** The same, but it gives nothing at the end of a file or a folder. */
  async fetchOrEnd<T>(
    doing: string,
    [type, ...fields]: readonly [number, ...WireField[]],
    expected: number,
    read: Read<T>,
  ): Promise<T | undefined> {
    const reply = await this.#request(type, fields);
    if (reply.type === expected) return parse(reply.fields, read);
    if (reply.type !== Packet.Status) throw brokenProtocol();
    const status = parse(reply.fields, readStatus);
    if (status.code !== END_OF_FILE) throw refusal(doing, status);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#fail(new AstuError("SFTP_FAILED", "the SFTP session was closed", { suggestion: "Open a new one." }));
  }

  #request(type: number, fields: readonly WireField[]): Promise<Reply> {
    if (this.#end) throw this.#end.reason;
    // A server would act on what stands before the NUL, or hang up.
    if (fields.some((field) => typeof field === "string" && field.includes("\0"))) {
      throw new AstuError("USAGE", "a path cannot hold a NUL", { suggestion: "Check where the path comes from." });
    }
    const id = this.#nextId++ % 2 ** 32;
    this.#send(encodeMessage(type, id, ...fields));
    const reply = Promise.withResolvers<Reply>();
    this.#pending.set(id, reply);
    return reply.promise;
  }

  /** Requests that are made together leave together. */
  #send(packet: Buffer): void {
    if (this.#outgoing.push(encodeFields(packet)) > 1) return;
    // If the write fails, the reader says why.
    queueMicrotask(() => this.#writer.write(Buffer.concat(this.#outgoing.splice(0))).catch(() => {}));
  }

  async #readAll(): Promise<void> {
    let unread = Buffer.alloc(0);
    for await (const chunk of this.#subsystem.stdout) {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 4) {
        const length = unread.readUInt32BE();
        if (length > LARGEST_PACKET) throw brokenProtocol();
        if (unread.length < 4 + length) break;
        this.#take(unread.subarray(4, 4 + length));
        unread = unread.subarray(4 + length);
      }
    }
    throw new AstuError("SFTP_FAILED", "the host ended the SFTP session", {
      suggestion: "Check that the host has an SFTP server, and look in its log.",
    });
  }

  #take(packet: Buffer): void {
    const fields = new WireReader(packet, 1);
    const number = fields.uint32();
    if (packet[0] === Packet.Version) {
      if (number !== VERSION) throw brokenProtocol();
      while (!fields.isAtEnd) {
        const [name, _version] = [fields.text(), fields.bytes()];
        this.extensions.add(name);
      }
      return this.#greeted.resolve();
    }
    const reply = this.#pending.get(number);
    if (!reply) throw brokenProtocol();
    this.#pending.delete(number);
    reply.resolve({ type: packet[0], fields });
  }

  async #fail(reason: unknown): Promise<void> {
    this.#end ??= { reason };
    this.#greeted.reject(reason);
    for (const reply of this.#pending.values()) reply.reject(reason);
    this.#pending.clear();
    await this.#subsystem[Symbol.asyncDispose]();
  }
}

type Read<T> = (fields: WireReader) => T;

function parse<T>(fields: WireReader, read: Read<T>): T {
  try {
    return read(fields);
  } catch {
    throw brokenProtocol();
  }
}

function readStatus(fields: WireReader): { code: number; text: string } {
  return { code: fields.uint32(), text: fields.isAtEnd ? "" : printableReply(fields.text()) };
}

function refusal(doing: string, { code, text }: { code: number; text: string }): AstuError {
  if (code === NO_SUCH_FILE) {
    return new AstuError("FILE_NOT_FOUND", `cannot ${doing}: no such file`, {
      suggestion: "Check the path on the host.",
    });
  }
  if (code === DENIED) {
    return new AstuError("PERMISSION_DENIED", `cannot ${doing}: permission denied`, {
      suggestion: "Check the owner and mode of the file and its folders, and whether the server allows writing.",
    });
  }
  return new AstuError("SFTP_FAILED", `cannot ${doing}: the host said "${text}"`, {
    suggestion: "The path may exist already, or be a folder, or one that is not empty. The disk may be full.",
  });
}

/** Replies that make no sense. */
export function brokenProtocol(): AstuError {
  return new AstuError("SFTP_FAILED", "the host broke the SFTP protocol", {
    suggestion: "Check that the account's shell prints nothing as it starts, and that no command is forced.",
  });
}

import type { Buffer } from "node:buffer";
import { asUtf8 } from "../../../../base/readable.ts";
import { encodeFields, encodeMessage, uint64, type WireField, WireReader } from "../../../wire.ts";
import { attributeFields, entryFields, readRequestedAttributes, readUint64 } from "./attributes.ts";
import type { ConfinedFolder } from "./confined_folder.ts";
import type { FolderAccess } from "./folder_access.ts";
import { MAX_PACKET } from "./packets.ts";
import { Refusal, SftpStatus, toRefusal } from "./status.ts";

// deno-fmt-ignore
const Request = {
  Init: 1, Open: 3, Close: 4, Read: 5, Write: 6, Lstat: 7, Fstat: 8, Setstat: 9, Fsetstat: 10, Opendir: 11, Readdir: 12,
  Remove: 13, Mkdir: 14, Rmdir: 15, Realpath: 16, Stat: 17, Rename: 18, Readlink: 19, Symlink: 20, Extended: 200,
} as const;
const Reply = { Version: 2, Status: 101, Handle: 102, Data: 103, Name: 104, Attrs: 105, Extended: 201 } as const;
const EXTENSIONS = ["posix-rename@openssh.com", "fsync@openssh.com", "limits@openssh.com"];
const MAX_DATA = MAX_PACKET - 1024;
const MAX_PATH = 4096;

/** What a request acts on. */
export interface Served {
  readonly folder: ConfinedFolder;
  readonly access: FolderAccess;
  readonly maxHandles: number;
}

type Answer = [type: number, ...fields: WireField[]];

/** Carries out one request of SFTP version 3, and gives the reply behind its length. */
export async function answer(packet: Buffer, served: Served): Promise<Uint8Array> {
  if (packet[0] === Request.Init) {
    return encodeFields(encodeMessage(Reply.Version, 3, ...EXTENSIONS.flatMap((name) => [name, "1"])));
  }
  const reader = new WireReader(packet, 1);
  const id = reader.uint32();
  let reply: Answer;
  try {
    reply = await carryOut(packet[0], reader, served) ?? [Reply.Status, SftpStatus.Ok, "Success", ""];
  } catch (error) {
    const { status, message } = toRefusal(error);
    reply = [Reply.Status, status, message, ""];
  }
  const [type, ...fields] = reply;
  return encodeFields(encodeMessage(type, id, ...fields));
}

async function carryOut(type: number, reader: WireReader, served: Served): Promise<Answer | void> {
  const { folder, access } = served;
  const path = (): string => readPath(reader);
  const handle = (): string => reader.text();
  const oneName = (name: string): Answer => [Reply.Name, 1, name, name, 0];
  switch (type === Request.Extended ? reader.text() : type) {
    case Request.Open:
      return [Reply.Handle, access.open(path(), reader.uint32(), readRequestedAttributes(reader))];
    case Request.Close:
      return access.close(handle());
    case Request.Read:
      return [Reply.Data, await access.read(handle(), readUint64(reader), Math.min(reader.uint32(), MAX_DATA))];
    case Request.Write:
      return await access.write(handle(), readUint64(reader), reader.bytes());
    case Request.Stat:
    case Request.Lstat:
      return [Reply.Attrs, ...attributeFields(access.stat(path(), type === Request.Stat))];
    case Request.Fstat:
      return [Reply.Attrs, ...attributeFields(access.statHandle(handle()))];
    case Request.Setstat:
      return access.change(path(), readRequestedAttributes(reader));
    case Request.Fsetstat:
      return access.changeHandle(handle(), readRequestedAttributes(reader));
    case Request.Opendir:
      return [Reply.Handle, access.openDirectory(path())];
    case Request.Readdir: {
      const entries = access.list(handle());
      const fields = entries.flatMap(([name, stats]) => entryFields(name, stats));
      return [Reply.Name, entries.length, ...fields];
    }
    case Request.Remove:
      return access.remove(path());
    case Request.Mkdir:
      return access.makeDirectory(path(), readRequestedAttributes(reader));
    case Request.Rmdir:
      return access.removeDirectory(path());
    case Request.Realpath:
      return oneName(folder.canonical(path()));
    case Request.Rename:
      return access.rename(path(), path(), false);
    case Request.Readlink:
      return oneName(folder.linkTarget(path()));
    case Request.Symlink:
      // The target comes first, against the draft: OpenSSH has it so, and other clients follow OpenSSH.
      return access.symlink(path(), path());
    case "posix-rename@openssh.com":
      return access.rename(path(), path(), true);
    case "fsync@openssh.com":
      return await access.sync(handle());
    case "limits@openssh.com":
      return [Reply.Extended, ...[MAX_PACKET, MAX_DATA, MAX_DATA, served.maxHandles].flatMap(uint64)];
    default:
      throw new Refusal(SftpStatus.Unsupported, "Operation unsupported");
  }
}

function readPath(reader: WireReader): string {
  const bytes = reader.bytes();
  if (bytes.length > MAX_PATH) throw new Refusal(SftpStatus.Failure, "File name too long");
  const path = asUtf8(bytes);
  if (path === undefined || path.includes("\0")) {
    throw new Refusal(SftpStatus.Failure, "A name must be UTF-8, without NUL");
  }
  return path;
}

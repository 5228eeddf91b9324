import { createHash, hash } from "node:crypto";
import { basename } from "node:path";
import { setImmediate } from "node:timers/promises";
import { AstuError, systemReason } from "../../../base/error.ts";

const CHUNK = 128 * 1024;
/** Small files are read on this thread, so signals and timers get a turn after this many. */
const FILES_IN_A_TURN = 256;

/** How much of a job's larger files stays in memory, so that the tasks need not each read it again. */
export const MOST_HELD_BYTES = 32 * 1024 * 1024;

/** One thing in what is pushed. */
export interface SourceEntry {
  /** Below the source, which is itself "". */
  readonly name: string;
  readonly path: string;
  readonly kind: "file" | "folder" | "link" | "special" | "not UTF-8";
  readonly mode: number;
  /** In whole seconds. */
  readonly mtime: number;
  readonly size: number;
  /** A file's SHA-256, or where a link leads. */
  readonly content: string;
  /** The bytes that were hashed, if they are still in memory. */
  readonly held?: readonly Uint8Array[];
  /** A template's bytes for one task, in place of what is at `path`. */
  readonly filled?: Uint8Array;
}

/** What is at `path`, each folder before what it holds. Only `path` itself is followed if it is a link. */
export async function readSource(path: string, budget = { bytes: 0 }): Promise<SourceEntry[]> {
  const entries: SourceEntry[] = [];
  // One for each file would make V8 collect the whole heap every few hundred files.
  const room = new Uint8Array(CHUNK);
  const leaveOut = (name: string, path: string): void => {
    entries.push({ name, path, kind: "not UTF-8", mode: 0, mtime: 0, size: 0, content: "" });
  };
  const visit = async (name: string, path: string): Promise<void> => {
    try {
      const info = name === "" ? Deno.statSync(path) : Deno.lstatSync(path);
      const kind = info.isFile ? "file" : info.isDirectory ? "folder" : info.isSymlink ? "link" : "special";
      const found = kind === "file"
        ? digestSmall(path, info.size, room) ?? await digest(path, room, budget)
        : { size: 0, content: kind === "link" ? Deno.readLinkSync(path) : "" };
      const mtime = Math.max(Math.floor(Number(info.mtime) / 1000), 0);
      entries.push({ name, path, kind, mode: (info.mode ?? 0o644) & 0o7777, mtime, ...found });
      if (entries.length % FILES_IN_A_TURN === 0) await setImmediate();
      if (kind !== "folder") return;
      const children = Array.from(Deno.readDirSync(path), ({ name }) => name).sort();
      for (const [index, child] of children.entries()) {
        const below = [name === "" ? child : `${name}/${child}`, `${path}/${child}`] as const;
        if (child === children[index - 1]) leaveOut(...below);
        else await visit(...below);
      }
    } catch (error) {
      // Deno lists such a name with U+FFFD in it, and has no way to open it.
      const isMisread = error instanceof Deno.errors.NotFound && basename(name).includes("\ufffd");
      if (isMisread || error instanceof Deno.errors.InvalidData) return leaveOut(name, path);
      throw unreadable(path, error);
    }
  };
  await visit("", path);
  return entries;
}

/** The files of a source, at a glance. What cannot be read is left for `readSource` to tell of. */
export function sourceFiles(path: string, isTop = true): { path: string; size: number }[] {
  try {
    const { isFile, isDirectory, size } = isTop ? Deno.statSync(path) : Deno.lstatSync(path);
    if (!isDirectory) return isFile ? [{ path, size }] : [];
    return [...Deno.readDirSync(path)].flatMap(({ name }) => sourceFiles(`${path}/${name}`, false));
  } catch {
    return [];
  }
}

/** Throws unless `path` is a file or a folder. Returns whether it is a folder. */
export function checkSource(path: string): boolean {
  try {
    const { isFile, isDirectory } = Deno.statSync(path);
    if (isFile || isDirectory) return isDirectory;
    throw new Error("it is neither a file nor a folder");
  } catch (error) {
    throw unreadable(path, error);
  }
}

/** Exactly as many bytes as the file had when it was hashed. */
export async function* contentOf({ path, size, filled, held }: SourceEntry): AsyncIterable<Uint8Array> {
  if (filled) return yield* size > 0 ? [filled] : [];
  if (held) return yield* held;
  try {
    using file = Deno.openSync(path);
    for (let left = size; left > 0;) {
      const chunk = new Uint8Array(Math.min(left, CHUNK));
      // Every task reads the same cached pages, and a trip to another thread costs several times that.
      const count = file.readSync(chunk);
      if (count === null) throw new Error("it has shrunk since the job began");
      left -= count;
      yield chunk.subarray(0, count);
    }
  } catch (error) {
    throw unreadable(path, error);
  }
}

type Digest = Pick<SourceEntry, "size" | "content" | "held">;

/** Nothing, unless the file fits in `room` and has the size that it states, as one under /proc does not. */
function digestSmall(path: string, size: number, room: Uint8Array): Digest | undefined {
  if (size >= room.length) return undefined;
  using file = Deno.openSync(path);
  if ((file.readSync(room) ?? 0) !== size) return undefined;
  return { size, content: hash("sha256", room.subarray(0, size)) };
}

/** Holds on to the bytes if they fit in `budget`, from which it takes them. */
async function digest(path: string, chunk: Uint8Array, budget: { bytes: number }): Promise<Digest> {
  using file = Deno.openSync(path);
  const sum = createHash("sha256");
  let held: Uint8Array[] | undefined = [];
  let size = 0;
  for (let count; (count = await file.read(chunk)); size += count) {
    sum.update(chunk.subarray(0, count));
    if (size + count > budget.bytes) held = undefined;
    held?.push(chunk.slice(0, count));
  }
  if (held) budget.bytes -= size;
  return { size, content: sum.digest("hex"), held };
}

function unreadable(path: string, cause: unknown): unknown {
  if (cause instanceof AstuError || cause instanceof Deno.errors.NotCapable) return cause;
  return new AstuError("USAGE", `cannot read the source: ${systemReason(cause)}`, {
    suggestion: `Check ${path} on this machine.`,
    cause,
  });
}

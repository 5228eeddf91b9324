import { createHash } from "node:crypto";
import { takeLock, tryLockFile } from "../file_lock.ts";
import { namesIn, type VmHome } from "../home.ts";
import { OwnedFolder } from "../owned_folder.ts";
import type { Digest } from "./digest.ts";
import type { DiskFormat } from "./disk_format.ts";
import type { Architecture } from "./image.ts";

export const IMAGE_DISK = "disk";
const RECORD = "image.json";

/** What is written beside a disk. */
export interface ImageRecord {
  /** What was asked for. The builds of one release share it, and the one fetched last is used. */
  readonly key: string;
  readonly label: string;
  readonly architecture: Architecture;
  readonly digest: Digest;
  readonly format: DiskFormat;
  /** RFC 3339. */
  readonly fetchedAt: string;
}

/** One folder of the cache. */
export interface ImageEntry extends ImageRecord {
  readonly id: string;
  readonly folder: string;
  /** Never written to. */
  readonly disk: string;
}

export function idOf(key: string, digest: Digest): string {
  return shortHash(`${key} ${digest}`);
}

export function readEntry(home: VmHome, id: string): ImageEntry | undefined {
  const folder = `${home.images}/${id}`;
  const disk = `${folder}/${IMAGE_DISK}`;
  try {
    const record: ImageRecord | null = JSON.parse(Deno.readTextFileSync(`${folder}/${RECORD}`));
    if (record && idOf(record.key, record.digest) === id && Deno.statSync(disk).isFile) {
      return { ...record, id, folder, disk };
    }
  } catch (error) {
    // A folder that someone has damaged is as good as none, and the next download takes its place.
    const { NotFound, NotADirectory } = Deno.errors;
    if (![SyntaxError, NotFound, NotADirectory].some((kind) => error instanceof kind)) throw error;
  }
}

/** Newest first. */
export function readEntries(home: VmHome): ImageEntry[] {
  return namesIn(home.images).flatMap((id) => readEntry(home, id) ?? [])
    .sort((a, b) => Date.parse(b.fetchedAt) - Date.parse(a.fetchedAt));
}

export async function writeImageRecord(folder: string, record: ImageRecord): Promise<void> {
  await Deno.writeTextFile(`${folder}/${RECORD}.new`, `${JSON.stringify(record, null, 2)}\n`);
  await Deno.rename(`${folder}/${RECORD}.new`, `${folder}/${RECORD}`);
}

/** Waits until no one else is fetching this. */
export function lockFetching(home: VmHome, key: string, signal: AbortSignal): Promise<Disposable> {
  return takeLock(lockPath(home, `fetch-${shortHash(key)}`), signal);
}

/** Keeps an entry, or the one that will have this ID, from being dropped. */
export function holdEntry(home: VmHome, id: string, signal: AbortSignal): Promise<Disposable> {
  return takeLock(useLockOf(home, id), signal, "shared");
}

/** Removes an entry unless someone holds it, and says whether it is gone. */
export async function dropEntry(home: VmHome, id: string): Promise<boolean> {
  using lock = tryLockFile(useLockOf(home, id));
  if (lock) await discard(home, id);
  return lock !== undefined;
}

/** Takes a folder out of the cache at one stroke, so that a kill cannot leave a part of it. */
export async function discard(home: VmHome, id: string): Promise<void> {
  if (!namesIn(home.images).includes(id)) return;
  await using bin = await OwnedFolder.make(home);
  await Deno.rename(`${home.images}/${id}`, `${bin.path}/${id}`);
}

/** The file that an entry's users lock. */
export function useLockOf(home: VmHome, id: string): string {
  return lockPath(home, `use-${id}`);
}

/** A lock's file is never removed: two processes could then each hold a file of that name. */
function lockPath(home: VmHome, name: string): string {
  return `${home.make(`${home.path}/locks`)}/${name}`;
}

function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}

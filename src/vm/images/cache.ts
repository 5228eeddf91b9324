import { AstuError } from "../../base/error.ts";
import { diskFailure, type VmHome } from "../home.ts";
import { OwnedFolder } from "../owned_folder.ts";
import { clearIfKilled, sweepCleared } from "./clearing.ts";
import { diskSpace } from "./disk_space.ts";
import {
  discard,
  dropEntry,
  holdEntry,
  idOf,
  IMAGE_DISK,
  type ImageEntry,
  lockFetching,
  readEntries,
  readEntry,
  writeImageRecord,
} from "./entries.ts";
import { fetchDisk } from "./fetch_disk.ts";
import type { Image } from "./image.ts";
import { type ImageOrigin, originOf } from "./origin.ts";

/** An image in the cache, which cannot be removed until this is disposed of. */
export interface ImageInUse extends ImageEntry, AsyncDisposable {}

export interface CachedImage extends ImageEntry {
  /** The disk space that it takes, with its saved boots. */
  readonly bytes: number;
}

interface Held extends Disposable {
  readonly entry: ImageEntry;
  readonly downloaded: boolean;
}

/** An image from the cache, with no use of the network. It is downloaded first if it is not there. */
export function useImage(home: VmHome, image: Image, signal: AbortSignal): Promise<ImageInUse> {
  return onDisk(async () => {
    const origin = originOf(image);
    await sweepCleared(home);
    const held = await holdNewest(home, origin.key, signal) ?? await fetchOnce(home, origin, signal);
    using holding = new DisposableStack();
    holding.use(held);
    const clearing = image.clear ? await clearIfKilled(home, held.entry) : undefined;
    const hold = holding.move();
    const release = async (): Promise<void> => {
      await using _clearing = clearing;
      hold.dispose();
      if (image.clear) await dropEntry(home, held.entry.id);
      await dropOlder(home, origin.key);
    };
    let released: Promise<void> | undefined;
    return { ...held.entry, label: origin.label, [Symbol.asyncDispose]: () => released ??= onDisk(release) };
  });
}

/** Brings the cache up to a distribution's latest build. The older one goes, once no one is using it. */
export function refreshImage(
  home: VmHome,
  image: Image,
  signal: AbortSignal,
): Promise<{ image: CachedImage; downloaded: boolean }> {
  return onDisk(async () => {
    const origin = originOf(image);
    await sweepCleared(home);
    using _turn = await lockFetching(home, origin.key, signal);
    using held = await holdLatest(home, origin, signal);
    await dropOlder(home, origin.key);
    return { image: measured(held.entry), downloaded: held.downloaded };
  });
}

/** By label, and then newest first. */
export function listImages(home: VmHome): Promise<CachedImage[]> {
  const order = ({ label, architecture }: ImageEntry): string => `${label} ${architecture}`;
  return onDisk(async () => {
    await sweepCleared(home);
    return readEntries(home).map(measured).sort((a, b) => order(a).localeCompare(order(b), "en"));
  });
}

/** Removes an image with its saved boots. It throws `LOCK_HELD` for one that is in use. */
export function removeImage(home: VmHome, { id, label }: ImageEntry): Promise<void> {
  return onDisk(async () => {
    if (await dropEntry(home, id)) return;
    throw new AstuError("LOCK_HELD", `the image ${label} is in use`, {
      suggestion: "Another astu, or a program that uses its library, has it open. Try again when that has ended.",
    });
  });
}

async function holdNewest(home: VmHome, key: string, signal: AbortSignal): Promise<Held | undefined> {
  for (let entry: ImageEntry | undefined; (entry = buildsOf(home, key)[0]);) {
    const lock = await holdEntry(home, entry.id, signal);
    // It may have been dropped while we waited.
    if (readEntry(home, entry.id)) return { entry, downloaded: false, [Symbol.dispose]: () => lock[Symbol.dispose]() };
    lock[Symbol.dispose]();
  }
}

async function fetchOnce(home: VmHome, origin: ImageOrigin, signal: AbortSignal): Promise<Held> {
  using _turn = await lockFetching(home, origin.key, signal);
  return await holdNewest(home, origin.key, signal) ?? await holdLatest(home, origin, signal);
}

/** Only for the one whose turn it is to fetch. */
async function holdLatest(home: VmHome, origin: ImageOrigin, signal: AbortSignal): Promise<Held> {
  const { key, label, architecture } = origin;
  const wanted = await origin.latest(signal);
  const { digest } = wanted;
  const id = idOf(key, digest);
  using locks = new DisposableStack();
  locks.use(await holdEntry(home, id, signal));
  const cached = readEntry(home, id);
  const record = () => ({ key, label, architecture, digest, fetchedAt: stampAfter(buildsOf(home, key)[0]) });
  if (!cached) {
    await using work = await OwnedFolder.make(home);
    const format = await fetchDisk(wanted, `${work.path}/${IMAGE_DISK}`, signal);
    await writeImageRecord(work.path, { ...record(), format });
    signal.throwIfAborted();
    await discard(home, id);
    await work.moveTo(`${home.make(home.images)}/${id}`);
  } else if (buildsOf(home, key)[0].id !== id) {
    // The distribution has gone back to a build that is still here.
    await writeImageRecord(cached.folder, { ...record(), format: cached.format });
  }
  const entry = readEntry(home, id)!;
  const kept = locks.move();
  return { entry, downloaded: !cached, [Symbol.dispose]: () => kept.dispose() };
}

/** The time now, unless the clock has been set back: a new build must count as the newest. */
function stampAfter(newest: ImageEntry | undefined): string {
  return new Date(Math.max(Date.now(), newest ? Date.parse(newest.fetchedAt) + 1 : 0)).toISOString();
}

async function dropOlder(home: VmHome, key: string): Promise<void> {
  for (const { id } of buildsOf(home, key).slice(1)) await dropEntry(home, id);
}

function buildsOf(home: VmHome, key: string): ImageEntry[] {
  return readEntries(home).filter((entry) => entry.key === key);
}

function measured(entry: ImageEntry): CachedImage {
  return { ...entry, bytes: diskSpace(entry.folder) };
}

async function onDisk<T>(work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw diskFailure(error);
  }
}

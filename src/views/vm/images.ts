import { formatSize } from "../../base/bytes.ts";
import type { CachedImage } from "../../vm/images/cache.ts";
import { escapeLine } from "../terminal/escape.ts";
import { tableText } from "../formats/table.ts";
import type { View } from "../formats/view.ts";

const COLUMNS = ["id", "image", "architecture", "bytes", "fetched_at", "format", "digest", "path"];

export function imagesView(images: readonly CachedImage[]): View {
  const rows = images.map(({ id, label, architecture, bytes, fetchedAt }) => [
    id,
    label,
    architecture,
    formatSize(bytes),
    fetchedAt.slice(0, 19).replace("T", " "),
  ]);
  return {
    text: (screen) => tableText({ header: ["id", "image", "architecture", "size", "fetched_at"], rows }, screen),
    data: () => ({ images: images.map(recordOf) }),
    rows: () => ({ columns: COLUMNS, records: images.map(recordOf) }),
  };
}

export function pulledView(image: CachedImage, downloaded: boolean): View {
  const record = { ...recordOf(image), downloaded };
  return {
    text: () => [downloaded ? `Fetched ${title(image)}.\n` : `${title(image)} is up to date.\n`],
    data: () => ({ images: [record] }),
    rows: () => ({ columns: [...COLUMNS, "downloaded"], records: [record] }),
  };
}

export function removedView(images: readonly CachedImage[]): View {
  return { ...imagesView(images), text: () => images.map((image) => `Removed ${title(image)}.\n`) };
}

function title({ label, architecture, bytes }: CachedImage): string {
  return `${escapeLine(label)} (${architecture}, ${formatSize(bytes)})`;
}

function recordOf({ id, label, architecture, bytes, fetchedAt, format, digest, disk }: CachedImage) {
  return { id, image: label, architecture, bytes, fetched_at: fetchedAt, format, digest, path: disk };
}

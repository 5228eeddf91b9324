import { ifThere } from "../../base/files.ts";
import { namesIn } from "../home.ts";

const BLOCK_BYTES = 512;

/** The space that a folder's files take: holes count for nothing, and a file with two names once. */
export function diskSpace(path: string, seen = new Set<number | null>()): number {
  const info = ifThere(() => Deno.lstatSync(path));
  if (!info) return 0;
  if (info.isDirectory) return namesIn(path).reduce((sum, name) => sum + diskSpace(`${path}/${name}`, seen), 0);
  if (seen.has(info.ino)) return 0;
  seen.add(info.ino);
  return info.blocks === null ? info.size : info.blocks * BLOCK_BYTES;
}

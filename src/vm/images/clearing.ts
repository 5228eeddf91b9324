import { randomBytes } from "node:crypto";
import { namesIn, removeAll, type VmHome } from "../home.ts";
import { dismiss, startKeeper } from "../owned_folder.ts";
import { dropEntry, type ImageEntry, readEntries, useLockOf } from "./entries.ts";

const MARK = "clear-";

/** Its stdin ends when this process does, however that ends. Like `dropEntry`, it spares an image that others hold. */
const KEEPER = `trap '' HUP INT TERM; read -r done || flock -w 2 "$1" rm -rf "$2"`;

/** Until disposal, sees to it that a held image is dropped should this process be killed. */
export async function clearIfKilled(home: VmHome, { id, folder }: ImageEntry): Promise<AsyncDisposable> {
  const mark = `${folder}/${MARK}${randomBytes(6).toString("hex")}`;
  await Deno.writeTextFile(mark, "");
  const keeper = startKeeper(KEEPER, useLockOf(home, id), folder);
  return {
    async [Symbol.asyncDispose]() {
      keeper.ref();
      await dismiss(keeper);
      await keeper.status;
      await removeAll(mark);
    },
  };
}

/** Drops the marked images that no one holds. Their keepers died too, or had no `flock`, as on macOS. */
export async function sweepCleared(home: VmHome): Promise<void> {
  for (const { id, folder } of readEntries(home)) {
    if (namesIn(folder).some((name) => name.startsWith(MARK))) await dropEntry(home, id);
  }
}

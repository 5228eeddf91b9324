import type { Blueprint } from "./blueprint.ts";
import { makeKeys } from "./guest/keys.ts";
import { writeSeed } from "./guest/seed.ts";
import type { Instance } from "./instance.ts";
import { SEED } from "./qemu/arguments.ts";
import { makeOverlay } from "./qemu/disk.ts";

/** A machine's own hard link to its image, so that removing that from the cache never breaks it. */
export const IMAGE_FILE = "image";

/** Fills an empty folder, and boots the image in it for the first time. */
export async function coldBoot(
  instance: Instance,
  { image, options }: Blueprint,
  kind: "boot" | "template",
  signal: AbortSignal,
): Promise<void> {
  const { folder, name } = instance;
  await Deno.link(image.disk, `${folder}/${IMAGE_FILE}`);
  await makeOverlay(folder, IMAGE_FILE, options.diskMb);
  await Deno.mkdir(`${folder}/${SEED}`);
  await writeSeed(folder, name, await makeKeys(folder));
  await instance.start({ kind }, signal);
}

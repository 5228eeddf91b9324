import type { Architecture } from "../../../src/vm/images/image.ts";
import { outputOf } from "../../process.ts";
import { findProgram, searchPath } from "../programs.ts";
import { provideImage, type Recipe, recipeFile } from "./built_image.ts";

/** Debian's cloud kernel, busybox and OpenSSH, with a script in place of cloud-init. */
export function tinyGuest(architecture: Architecture = "amd64"): Recipe {
  // Files keep their owner on the guest's disk, so they must seem to be root's.
  const asRoot = Deno.uid() === 0 ? [] : ["unshare", "--map-root-user"];
  return {
    name: `tiny-${architecture}`,
    architecture,
    files: ["tiny.sh", "tiny_initrd.sh", "tiny_boot.sh", "packages.sh", "disk.sh"],
    build: (cwd, output) =>
      outputOf([...asRoot, "sh", recipeFile("tiny.sh"), architecture, output], { cwd, env: { PATH: searchPath() } }),
  };
}

/** Why this machine cannot have the tiny guest, if it cannot. */
export function tinyGuestObstacle(): string | undefined {
  const isDebian = findProgram("apt-get") && /^ID=debian$/m.test(Deno.readTextFileSync("/etc/os-release"));
  if (!isDebian) return "a guest is built from the machine's apt sources, which must be Debian's";
}

/** Builds the guest of the ordinary tests, where it can. */
export async function provideTinyGuest(): Promise<void> {
  if (!tinyGuestObstacle()) await provideImage(tinyGuest());
}

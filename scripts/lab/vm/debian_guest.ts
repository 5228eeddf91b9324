import { outputOf } from "../../process.ts";
import { bootstrapDebian, debianRootObstacle } from "../debian_root.ts";
import { searchPath } from "../programs.ts";
import { provideImage, type Recipe, recipeFile } from "./built_image.ts";
import { tinyGuestObstacle } from "./tiny_guest.ts";

/** What boots, networks and sets up Debian's own genericcloud image. */
const PACKAGES = [
  ...["linux-image-cloud-amd64", "systemd-sysv", "udev", "dbus", "libpam-systemd"],
  ...["netplan.io", "systemd-resolved", "iproute2", "iputils-ping"],
  ...["cloud-init", "cloud-guest-utils", "fdisk", "e2fsprogs", "openssh-server", "sudo", "procps"],
];

/** A cloud image of this machine's release, with real systemd, cloud-init and apt. Its disk has 2 GiB. */
export const DEBIAN_GUEST: Recipe = {
  name: "debian-amd64",
  architecture: "amd64",
  files: ["debian_guest.ts", "debian.sh", "packages.sh", "disk.sh"],
  async build(cwd, output) {
    await bootstrapDebian(`${cwd}/root`, PACKAGES);
    await outputOf(["sh", recipeFile("debian.sh"), output], { cwd, env: { PATH: searchPath() } });
  },
};

/** Takes minutes, so only what needs it calls this. */
export async function provideDebianGuest(): Promise<void> {
  const obstacle = tinyGuestObstacle() ?? debianRootObstacle();
  if (obstacle) throw new Error(obstacle);
  if (Deno.build.arch !== "x86_64") throw new Error("the Debian guest can be built on amd64 only");
  await provideImage(DEBIAN_GUEST);
}

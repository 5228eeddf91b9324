import { existsSync } from "node:fs";
import { basename } from "node:path";
import { outputOf } from "../process.ts";
import { installPackages } from "./apt.ts";
import { fromCache } from "./cache.ts";
import { findProgram } from "./programs.ts";

/** A small system of this machine's release, with apt, sshd and sudo. Tests lay overlays on it and never change it. */
export const DEBIAN_ROOT = fromCache("debian-root");
/** The same with dnf and zypper, and what makes a repository for them. */
export const RPM_ROOT = fromCache("rpm-root");

/** Why this machine cannot have that root, if it cannot. */
export function debianRootObstacle(): string | undefined {
  if (Deno.uid() !== 0) return "a Debian root needs the tests to run as root";
  if (!findProgram("apt-get")) return "a Debian root is built from the machine's apt sources, and it has no apt";
}

/** Builds the roots from the machine's own apt sources, where it can. */
export async function provideDebianRoot(): Promise<void> {
  await provideRoot(DEBIAN_ROOT, []);
  await provideRoot(RPM_ROOT, ["dnf", "zypper", "rpm", "createrepo-c"]);
}

async function provideRoot(root: string, packages: readonly string[]): Promise<void> {
  if (existsSync(root) || debianRootObstacle()) return;
  console.error(`Building .cache/${basename(root)}`);
  // Beside the root, so that it can be renamed into place.
  const staging = await Deno.makeTempDir({ dir: fromCache(), prefix: "bootstrapping-" });
  try {
    await bootstrapDebian(`${staging}/root`, ["openssh-server", "sudo", "procps", ...packages]);
    await Deno.rename(`${staging}/root`, root);
  } finally {
    await Deno.remove(staging, { recursive: true });
  }
}

/** Installs apt and these packages into a new folder, which is left with no apt sources and no host keys. */
export async function bootstrapDebian(root: string, packages: readonly string[]): Promise<void> {
  if (!findProgram("mmdebstrap")) await installPackages(["mmdebstrap"]);
  const release = (await outputOf(["sh", "-c", '. /etc/os-release && echo "$VERSION_CODENAME"'])).trim();
  // mmdebstrap does not read the machine's apt.conf, which may name a proxy.
  const transport = (await outputOf(["apt-config", "dump", "Acquire::http", "Acquire::https"])).split("\n");
  await outputOf([
    // mmdebstrap's mounts end with its own namespace.
    ...["unshare", "--mount", "mmdebstrap", "--mode=root", "--variant=apt", `--include=${packages.join()}`],
    ...transport.filter(Boolean).map((line) => `--aptopt=${line}`),
    "--dpkgopt=force-unsafe-io",
    ...["doc", "man", "locale", "info"].map((dir) => `--dpkgopt=path-exclude=/usr/share/${dir}/*`),
    release,
    root,
    ...aptSources(),
  ]);
  const inherited = "etc/apt/sources.list etc/apt/sources.list.d/* etc/apt/apt.conf.d/99mmdebstrap etc/ssh/ssh_host_*";
  await outputOf(["sh", "-c", `rm -f ${inherited}`], { cwd: root });
}

function aptSources(): string[] {
  const folder = "/etc/apt/sources.list.d";
  const parts = existsSync(folder) ? [...Deno.readDirSync(folder)].map(({ name }) => `${folder}/${name}`) : [];
  return ["/etc/apt/sources.list", ...parts].filter((path) => /\.(list|sources)$/.test(path) && existsSync(path));
}

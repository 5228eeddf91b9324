import { dirname } from "node:path";
import { outputOf } from "../process.ts";
import { findProgram } from "./programs.ts";

function asRoot(...argv: string[]): string[] {
  return [...(Deno.uid() === 0 ? [] : ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", ...argv];
}

/** A new machine has no package lists, and an old one has lists that name files which the mirror has dropped. */
async function withFreshLists<T>(packages: readonly string[], attempt: () => Promise<T>): Promise<T> {
  if (!findProgram("apt-get")) throw new Error(`install what Debian calls ${packages.join(", ")}, then try again`);
  try {
    return await attempt();
  } catch {
    await outputOf(asRoot("apt-get", "update"));
    return await attempt();
  }
}

/** Installs packages, and leaves those that are already on the machine as they are. */
export async function installPackages(packages: readonly string[]): Promise<void> {
  const install = asRoot("apt-get", "install", "-y", "--no-upgrade", "--no-remove", "--no-install-recommends");
  await withFreshLists(packages, () => outputOf([...install, ...packages]));
}

/** The words that start a program of an unpacked package, with the libraries that came with it. */
export function unpackedCommand(destination: string, program: string): string[] {
  const libraries = ["lib", "usr/lib"].map((dir) => `${destination}/${dir}/${Deno.build.arch}-linux-gnu`);
  return ["env", `LD_LIBRARY_PATH=${libraries.join(":")}`, `${destination}/${program}`];
}

/** Unpacks a package, with the libraries that the machine lacks for it, into `destination`. None of its scripts run. */
export async function unpackPackage(name: string, destination: string): Promise<void> {
  const staging = await Deno.makeTempDir({ dir: dirname(destination), prefix: "unpacking-" });
  try {
    await withFreshLists([name], async () => {
      const plan = await outputOf(["apt-get", "install", "--simulate", "--no-install-recommends", name]);
      // An upgrade's line has the old version in brackets after the name, so this matches new libraries only.
      const libraries = plan.match(/(?<=^Inst )lib\S+(?= \()/gm) ?? [];
      await outputOf(["apt-get", "download", name, ...libraries], { cwd: staging });
    });
    for (const file of [...Deno.readDirSync(staging)]) {
      await outputOf(["dpkg", "-x", file.name, "root"], { cwd: staging });
    }
    await Deno.rename(`${staging}/root`, destination);
  } finally {
    await Deno.remove(staging, { recursive: true });
  }
}

import { existsSync } from "node:fs";
import { unpackPackage } from "./apt.ts";
import { fromCache } from "./cache.ts";

const PACKAGES = ["slurmctld", "slurm-client", "slurm-wlm-basic-plugins"];
const LIBRARIES = `usr/lib/${Deno.build.arch}-linux-gnu`;

/** Makes sure of Slurm's controller and commands, without installing them. */
export async function provideSlurm(): Promise<void> {
  for (const name of PACKAGES.filter((name) => !existsSync(fromCache(name)))) {
    console.error(`Unpacking ${name} into .cache/`);
    await unpackPackage(name, fromCache(name));
  }
}

/** Where the unpacked Slurm is. `env` lets its programs start. */
export function slurmPlaces(): { controller: string; commands: string; plugins: string; env: Record<string, string> } {
  const [server, client, plugins] = PACKAGES.map((name) => fromCache(name));
  const folders = [server, client, plugins].flatMap((
    root,
  ) => [`${root}/${LIBRARIES}`, `${root}/${LIBRARIES}/slurm-wlm`]);
  return {
    controller: ["slurmctld-wlm", "slurmctld"].map((name) => `${server}/usr/sbin/${name}`).find(existsSync)!,
    commands: `${client}/usr/bin`,
    plugins: `${plugins}/${LIBRARIES}/slurm-wlm`,
    env: { LD_LIBRARY_PATH: folders.join(":") },
  };
}

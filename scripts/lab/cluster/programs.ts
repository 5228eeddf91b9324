import { existsSync } from "node:fs";
import { outputOf } from "../../process.ts";
import { unpackPackage } from "../apt.ts";
import { fromCache } from "../cache.ts";
import { findProgram, searchPath } from "../programs.ts";

const CONDA = fromCache("kubernetes");
const CONDA_PACKAGES = ["kubernetes-server=1.34", "kubernetes-node=1.34", "kubernetes-client=1.34", "etcd"];
/** An environment cannot be renamed into place, so this tells a whole one from one that was cut short. */
const CONDA_DONE = `${CONDA}/complete`;
/** Installing them would start containerd as a service, replace the machine's busybox and upgrade its passwd. */
const DEBIAN_PACKAGES = ["containerd", "runc", "containernetworking-plugins", "busybox-static", "buildah"];

export const KUBECTL = `${CONDA}/bin/kubectl`;
export const CNI_PLUGINS = fromCache("containernetworking-plugins/usr/lib/cni");

/** Why this machine cannot run a cluster, if it cannot. */
export function clusterObstacle(): string | undefined {
  if (Deno.uid() !== 0) return "a cluster needs the tests to run as root";
  if (!findProgram("apt-get")) return "a cluster's container runtime comes from apt, which this machine lacks";
  if (!existsSync(CONDA_DONE) && !findProgram("micromamba")) return "Kubernetes is fetched by micromamba, not on PATH";
  if (!/^\S+ \/sys\/fs\/cgroup\S* cgroup2? rw\b/m.test(Deno.readTextFileSync("/proc/mounts"))) {
    return "a cluster needs to make cgroups, and /sys/fs/cgroup is not writable";
  }
}

/** Fetches Kubernetes and a container runtime, where they can run. */
export async function provideCluster(): Promise<void> {
  if (clusterObstacle()) return;
  if (!existsSync(CONDA_DONE)) {
    console.error("Installing Kubernetes from conda-forge into .cache/");
    if (existsSync(CONDA)) await Deno.remove(CONDA, { recursive: true });
    await outputOf([findProgram("micromamba")!, "create", "-y", "-p", CONDA, "-c", "conda-forge", ...CONDA_PACKAGES]);
    await Deno.writeTextFile(CONDA_DONE, "");
  }
  for (const name of DEBIAN_PACKAGES.filter((name) => !existsSync(fromCache(name)))) {
    console.error(`Unpacking ${name} into .cache/`);
    await unpackPackage(name, fromCache(name));
  }
}

/** A PATH on which the cluster's own programs come first. */
export function clusterPath(): string {
  const unpacked = DEBIAN_PACKAGES.flatMap((name) => ["bin", "usr/bin", "usr/sbin"].map((dir) => fromCache(name, dir)));
  return [`${CONDA}/bin`, ...unpacked.filter(existsSync), searchPath()].join(":");
}

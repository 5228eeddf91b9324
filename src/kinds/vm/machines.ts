import { AstuError } from "../../base/error.ts";
import type { DataFolder } from "../../store/data_folder.ts";
import { VmHome } from "../../vm/home.ts";
import type { VmTarget } from "./kind.ts";

/** What the data folder now says of each machine. One that it lacks stays in the set. */
export async function surveyMachines(
  targets: readonly VmTarget[],
  folder?: DataFolder,
): Promise<{ item: VmTarget; failure?: string }[]> {
  if (!folder) throw new AstuError("TARGET_INVALID", "a vm: target needs a data folder");
  const known = await machinesIn(folder);
  return targets.map((target) => {
    const seen = known.get(target.name);
    return seen
      ? { item: { ...target, seen } }
      : { item: { ...target, seen: { state: "unknown" } }, failure: "no such machine" };
  });
}

/** `{ip}` was filled in when the job was made, and would now mean another machine. */
export async function refuseMovedMachines(
  planned: readonly { target: VmTarget; ip?: string }[],
  folder: DataFolder,
): Promise<void> {
  const machines = await machinesIn(folder);
  for (const { target: { name }, ip } of planned) {
    const address = machines.get(name)?.address ?? ip;
    if (ip === undefined || address === ip) continue;
    throw new AstuError("TARGET_INVALID", `vm:${name} was made anew, and has moved from ${ip} to ${address}`, {
      suggestion: `Start a new job, with -T vm:${name}.`,
    });
  }
}

export async function machineNamesIn(folder: DataFolder): Promise<string[]> {
  return (await import("../../vm/lasting/record.ts")).machineNames(new VmHome(folder.path));
}

/** How each machine stands, by name. */
async function machinesIn(folder: DataFolder): Promise<Map<string, VmTarget["seen"]>> {
  const { machineNames, readRecord } = await import("../../vm/lasting/record.ts");
  const { isQemuRunning } = await import("../../vm/qemu/socket.ts");
  const home = new VmHome(folder.path);
  const machines = new Map<string, VmTarget["seen"]>();
  for (const name of machineNames(home)) {
    const path = `${home.machines}/${name}`;
    const state = await isQemuRunning(path).catch(refuseSandbox) ? "running" : "stopped";
    try {
      machines.set(name, { state, address: readRecord(path).address });
    } catch {
      // Its own task will say what is wrong with its record, and the others go on.
      machines.set(name, { state });
    }
  }
  return machines;
}

function refuseSandbox(cause: unknown): never {
  if (!(cause instanceof Deno.errors.NotCapable)) throw cause;
  throw new AstuError("PERMISSION_DENIED", "virtual machines cannot be reached from the network sandbox", {
    suggestion: "Drop --allow-net and ASTU_ALLOW_NET. A program needs Deno's --allow-net with no list.",
    cause,
  });
}

import { AstuError } from "../base/error.ts";
import type { DataFolder } from "../store/data_folder.ts";
import type { VmTarget } from "../targets/target.ts";
import { VmHome } from "../vm/home.ts";
import type { Member } from "./resolver.ts";

/** The members, with what the data folder now says of each virtual machine. One that it lacks stays in the set. */
export async function withMachines(members: readonly Member[], folder?: DataFolder): Promise<readonly Member[]> {
  if (!members.some(({ item }) => item.kind === "vm")) return members;
  if (!folder) throw new AstuError("TARGET_INVALID", "a vm: target needs a data folder");
  const known = await machinesIn(folder);
  return members.map((member) => {
    if (member.item.kind !== "vm") return member;
    const seen = known.get(member.item.name);
    return seen
      ? { ...member, item: { ...member.item, seen } }
      : { ...member, item: { ...member.item, seen: { state: "unknown" } }, failure: "no such machine" };
  });
}

export async function machineNamesIn(folder: DataFolder): Promise<string[]> {
  return (await import("../vm/lasting/record.ts")).machineNames(new VmHome(folder.path));
}

/** How each machine stands, by name. */
export async function machinesIn(folder: DataFolder): Promise<Map<string, VmTarget["seen"]>> {
  const { machineNames, readRecord } = await import("../vm/lasting/record.ts");
  const { isQemuRunning } = await import("../vm/qemu/socket.ts");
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

/** What a driver asks at each connection, since a machine that is started again has another port. */
export function machineAccess(folder: DataFolder) {
  return async (name: string) => (await import("../vm/lasting/access.ts")).accessOf(new VmHome(folder.path), name);
}

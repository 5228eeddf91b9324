import { AstuError } from "../../base/error.ts";
import { addressScript, hostsScript, type Neighbour } from "../guest/scripts.ts";
import type { VmHome } from "../home.ts";
import type { Instance } from "../instance.ts";
import { introduce } from "../network/introduce.ts";
import { Subnet } from "../network/subnet.ts";
import { Switch } from "../network/switch.ts";
import type { NewMachine } from "../new_machine.ts";
import { together } from "../together.ts";
import { machineNames, type MachineRecord, writeRecord } from "./record.ts";
import { allMembers, lockRoster, type RosterEntry } from "./roster.ts";

/** Machines that this process has started, and that would still end with it. */
export interface Arrivals {
  readonly created?: {
    readonly machines: readonly NewMachine[];
    readonly origin: Pick<MachineRecord, "image" | "diskMb">;
  };
  readonly started: readonly RosterEntry[];
}

/**
 * Puts machines on the data folder's network, and only then lets them last. One that has been there before may have
 * been wrecked since, so it costs only a warning if it cannot be told the others' names.
 */
export async function admit(
  home: VmHome,
  { created, started }: Arrivals,
  warn: (message: string) => void,
  signal: AbortSignal,
): Promise<void> {
  using _lock = await lockRoster(home, signal);
  const subnet = new Subnet();
  const members = allMembers(home);
  const machines = created?.machines ?? [];
  checkStillFree(home, machines);
  const addresses = subnet.free(machines.length, members.map(({ address }) => address));
  const fresh = machines.map((made, index) => ({ ...made, name: made.instance.name, address: addresses[index] }));
  const neighbours = [...members, ...fresh];
  await together(fresh, signal, ({ instance, address }, stop) => {
    const script = `${addressScript(address, subnet.prefix)}\n${hostsScript(neighbours)}`;
    return instance.configure("join its network", script, stop);
  });

  await using stack = new AsyncDisposableStack();
  const others: Instance[] = [];
  for (const { name, instance } of members) {
    if (!started.some((own) => own.name === name) && await instance.isRunning()) others.push(stack.use(instance));
  }
  const own = [...fresh, ...started].map(({ instance }) => instance);
  const network = stack.use(new Switch(home.make(home.network)));
  await network.plug([...others, ...own], signal);
  const behind = [...started.map(({ instance }) => instance), ...fresh.length > 0 ? others : []];
  await tellNames(neighbours, behind, warn, signal);

  for (const { instance: { folder, hardware, run }, record } of started) {
    await writeRecord(folder, { ...record, hardware, run: run! });
  }
  for (const { instance: { hardware, run }, folder, name, address } of fresh) {
    const createdAt = new Date().toISOString();
    await writeRecord(folder.path, { ...created!.origin, hardware, address, createdAt, run: run! });
    await folder.moveTo(`${home.make(home.machines)}/${name}`);
  }
  await Promise.all([network, ...own].map((process) => process.release()));
}

/** Takes the names of deleted machines out of those that run. One that has stopped is told when it starts. */
export async function forgetDeleted(home: VmHome, warn: (message: string) => void, signal: AbortSignal): Promise<void> {
  if (machineNames(home).length === 0) return;
  using _lock = await lockRoster(home, signal);
  const members = allMembers(home);
  await using stack = new AsyncDisposableStack();
  const running: Instance[] = [];
  for (const { instance } of members) if (await instance.isRunning()) running.push(stack.use(instance));
  await tellNames(members, running, warn, signal);
}

async function tellNames(
  neighbours: readonly Neighbour[],
  machines: readonly Instance[],
  warn: (message: string) => void,
  signal: AbortSignal,
): Promise<void> {
  for (const { name } of await introduce(neighbours, machines, signal)) {
    warn(`cannot update /etc/hosts on ${name}, so its names for the other machines may be out of date`);
  }
}

function checkStillFree(home: VmHome, machines: readonly NewMachine[]): void {
  const taken = machineNames(home).find((name) => machines.some(({ instance }) => instance.name === name));
  if (taken === undefined) return;
  throw new AstuError("USAGE", `another astu has just made a machine called ${taken}`, {
    suggestion: "Run this again to use that one.",
  });
}

import { takeLock } from "../file_lock.ts";
import type { Neighbour } from "../guest/scripts.ts";
import type { VmHome } from "../home.ts";
import { Instance } from "../instance.ts";
import { folderOf, machineNames, type MachineRecord, readRecord } from "./record.ts";

/** A machine of `astu vm up`, as this process sees it. */
export interface RosterEntry extends Neighbour {
  readonly record: MachineRecord;
  readonly instance: Instance;
}

/** Its instance holds nothing until it is used. */
export function memberOf(home: VmHome, name: string, sshTimeoutMs?: number): RosterEntry {
  const folder = folderOf(home, name);
  const record = readRecord(folder);
  const { address, hardware, run } = record;
  return {
    name,
    address,
    record,
    instance: new Instance(folder, { name, hardware, run, sshTimeoutMs, durable: true }),
  };
}

/** One whose record cannot be read goes to `onDamaged`, and must not keep the others from working. */
export function allMembers(home: VmHome, onDamaged: (name: string, error: unknown) => void = () => {}): RosterEntry[] {
  return machineNames(home).flatMap((name) => {
    try {
      return memberOf(home, name);
    } catch (error) {
      onDamaged(name, error);
      return [];
    }
  });
}

/** Held while a machine is started, saved or deleted. Take several in the order of their names, and before the roster's. */
export async function lockMachine(home: VmHome, name: string, signal: AbortSignal): Promise<Disposable> {
  try {
    return await takeLock(`${folderOf(home, name)}/machine.lock`, signal);
  } catch (error) {
    // It may have been deleted meanwhile.
    folderOf(home, name);
    throw error;
  }
}

/** Held while the set of machines, their names for each other or their switch changes. */
export function lockRoster(home: VmHome, signal: AbortSignal): Promise<Disposable> {
  return takeLock(`${home.make(home.path)}/machines.lock`, signal);
}

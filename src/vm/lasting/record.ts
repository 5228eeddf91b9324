import { existsSync } from "node:fs";
import { AstuError, systemReason } from "../../base/error.ts";
import { namesIn, type VmHome } from "../home.ts";
import type { Run } from "../instance.ts";
import type { Hardware } from "../qemu/arguments.ts";

const FILE = "machine.json";
const FORMAT = 1;

/** What a machine of `astu vm up` is. */
export interface MachineRecord {
  readonly image: { readonly label: string; readonly digest: string };
  readonly hardware: Hardware;
  readonly diskMb?: number;
  readonly address: string;
  /** RFC 3339. */
  readonly createdAt: string;
  /** Its latest start, which may have ended. */
  readonly run: Run;
}

export function machineNames({ machines }: VmHome): string[] {
  return namesIn(machines).filter((name) => existsSync(`${machines}/${name}/${FILE}`))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
}

/** It throws unless there is such a machine. */
export function folderOf(home: VmHome, name: string): string {
  const folder = `${home.machines}/${name}`;
  if (/^[a-z0-9-]+$/.test(name) && existsSync(`${folder}/${FILE}`)) return folder;
  throw new AstuError("HOST_NOT_FOUND", "there is no such virtual machine", {
    suggestion: "'astu vm list' shows those that there are, and 'astu vm up NAME' makes one.",
  });
}

export function readRecord(folder: string): MachineRecord {
  let reason: string;
  try {
    const record = JSON.parse(Deno.readTextFileSync(`${folder}/${FILE}`));
    if (record.format === FORMAT && record.image && record.hardware && record.address && record.run) return record;
    reason = record.format > FORMAT ? "it was made by a newer astu" : "it is not whole";
  } catch (error) {
    reason = systemReason(error);
  }
  throw new AstuError("VM_FAILED", `cannot read the virtual machine's record: ${reason}`, {
    suggestion: `Look at ${folder}/${FILE}, or delete the machine with 'astu vm down'.`,
  });
}

/** At one stroke, as other processes read it with no lock. */
export async function writeRecord(folder: string, record: MachineRecord): Promise<void> {
  const draft = `${folder}/${FILE}.new`;
  await Deno.writeTextFile(draft, `${JSON.stringify({ format: FORMAT, ...record }, null, 2)}\n`);
  using file = await Deno.open(draft, { write: true });
  await file.sync();
  await Deno.rename(draft, `${folder}/${FILE}`);
}

import { readdirSync, readlinkSync } from "node:fs";
import { namesIn } from "../../src/vm/home.ts";
import type { Sandbox } from "../support/astu.ts";

export function configIn({ dataDir }: Pick<Sandbox, "dataDir">) {
  return { dataDir, isolated: true, memoryMb: 256, accelerator: "tcg" } as const;
}

/** The processes that work in a data folder, which are QEMUs and their watchers, and the folders that they had. */
export function leftIn({ dataDir }: Pick<Sandbox, "dataDir">): string[] {
  const processes = readdirSync("/proc").filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readlinkSync(`/proc/${pid}/cwd`).startsWith(`${dataDir}/`);
    } catch {
      return false;
    }
  });
  return [...processes, ...namesIn(`${dataDir}/vm/work`)];
}

/** What a command prints. It must succeed. */
export async function said(machine, command: string): Promise<string> {
  const { success, stdout, stderr } = await machine.exec(command);
  if (!success) throw new Error(`${command} failed on ${machine.name}: ${stdout}${stderr}`);
  return stdout.trim();
}

/** Prints what is random for each boot, and equal in its clones. Linux makes boot_id only when that is first read. */
export const BOOT_ID = "cat /proc/1/maps";

import type { Fleet } from "../support/fleet.ts";

export const SERVERS = ["openssh9", "openssh10", "dropbear"] as const;
/** Allows for a loaded machine. */
export const PATIENT: readonly string[] = ["--connect-timeout=100", "--timeout=40"];

export function count(text: string, pattern: RegExp): number {
  return [...text.matchAll(pattern)].length;
}

/** How many log-ins the server has granted. */
export function logIns(fleet: Fleet): number {
  return count(fleet.log(), /Accepted publickey|auth succeeded/g);
}

export function isRunning(pid: number): boolean {
  const { stdout } = new Deno.Command("ps", { args: ["-o", "stat=", "-p", String(pid)] }).outputSync();
  return /^\s*[^Z\s]/.test(new TextDecoder().decode(stdout));
}

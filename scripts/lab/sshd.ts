import { existsSync } from "node:fs";
import { unpackPackage } from "./apt.ts";
import { fromCache } from "./cache.ts";
import { findProgram } from "./programs.ts";

const UNPACKED = fromCache("openssh-server");

/** Makes sure of an sshd. Installing the package would start a service and make host keys, so it is only unpacked. */
export async function provideSshd(): Promise<void> {
  if (findProgram("sshd") || existsSync(UNPACKED)) return;
  console.error("Unpacking openssh-server into .cache/");
  await unpackPackage("openssh-server", UNPACKED);
}

/** The words that start sshd. */
export function sshdCommand(): string[] {
  const installed = findProgram("sshd");
  if (installed) return [installed];
  const libraries = ["lib", "usr/lib"].map((dir) => `${UNPACKED}/${dir}/${Deno.build.arch}-linux-gnu`);
  return ["env", `LD_LIBRARY_PATH=${libraries.join(":")}`, `${UNPACKED}/usr/sbin/sshd`];
}

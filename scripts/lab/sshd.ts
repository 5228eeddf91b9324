import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { outputOf } from "../process.ts";
import { unpackedCommand, unpackPackage } from "./apt.ts";
import { fromCache } from "./cache.ts";
import { findProgram } from "./programs.ts";

const UNPACKED = fromCache("openssh-server");
const CONDA = fromCache("openssh10");
const SSHD_10 = `${CONDA}/bin/sshd`;

/** Makes sure of an sshd. Installing the package would start a service and make host keys, so it is only unpacked. */
export async function provideSshd(): Promise<void> {
  if (findProgram("sshd") || existsSync(UNPACKED)) return;
  console.error("Unpacking openssh-server into .cache/");
  await unpackPackage("openssh-server", UNPACKED);
}

/** Fetches OpenSSH 10, which Debian 12 lacks, where micromamba is there to do it. */
export async function provideOpenssh10(): Promise<void> {
  const micromamba = findProgram("micromamba");
  if (!micromamba || hasOpenssh10()) return;
  console.error("Installing OpenSSH 10 from conda-forge into .cache/");
  await outputOf([micromamba, "create", "-y", "-p", CONDA, "-c", "conda-forge", "openssh=10"]);
}

/** Whether set-up could fetch it. */
export function hasOpenssh10(): boolean {
  return existsSync(SSHD_10);
}

/** The folder of each `ssh` at hand, oldest first, to put at the front of PATH. */
export function sshClientFolders(): string[] {
  return [dirname(findProgram("ssh")!), ...hasOpenssh10() ? [`${CONDA}/bin`] : []];
}

/** The words that start sshd. `openssh9` is the distribution's own. */
export function sshdCommand(server: "openssh9" | "openssh10" = "openssh9"): string[] {
  if (server === "openssh10") return [SSHD_10];
  const installed = findProgram("sshd");
  return installed ? [installed] : unpackedCommand(UNPACKED, "usr/sbin/sshd");
}

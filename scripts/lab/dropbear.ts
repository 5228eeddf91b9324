import { existsSync } from "node:fs";
import { unpackedCommand, unpackPackage } from "./apt.ts";
import { fromCache } from "./cache.ts";

const UNPACKED = fromCache("dropbear-bin");

/** Makes sure of dropbear, without installing it. */
export async function provideDropbear(): Promise<void> {
  if (existsSync(UNPACKED)) return;
  console.error("Unpacking dropbear-bin into .cache/");
  await unpackPackage("dropbear-bin", UNPACKED);
}

/** The words that start dropbear. */
export function dropbearCommand(): string[] {
  return unpackedCommand(UNPACKED, "usr/sbin/dropbear");
}

/** The words that turn an OpenSSH key file into one of dropbear's. */
export function convertKeyCommand(from: string, to: string): string[] {
  return [...unpackedCommand(UNPACKED, "usr/bin/dropbearconvert"), "openssh", "dropbear", from, to];
}

import { existsSync } from "node:fs";
import { AstuError } from "../../base/error.ts";
import type { Architecture } from "../images/image.ts";

/** The first with `-netdev stream`. */
const OLDEST = [7, 2];

const SYSTEMS: Readonly<Record<Architecture, readonly [program: string, debian: string, fedora: string]>> = {
  amd64: ["qemu-system-x86_64", "qemu-system-x86", "qemu-system-x86-core"],
  arm64: ["qemu-system-aarch64", "qemu-system-arm", "qemu-system-aarch64-core"],
};

/** Where Debian, Fedora, Arch, QEMU's own install and Homebrew keep it. */
const ARM_FIRMWARE = [
  "/usr/share/qemu-efi-aarch64/QEMU_EFI.fd",
  "/usr/share/edk2/aarch64/QEMU_EFI.fd",
  "/usr/share/qemu/edk2-aarch64-code.fd",
  "/usr/local/share/qemu/edk2-aarch64-code.fd",
  "/opt/homebrew/share/qemu/edk2-aarch64-code.fd",
];

/** The QEMU for one architecture. */
export interface Qemu {
  readonly program: string;
  /** With the name of the distribution's build. */
  readonly version: string;
}

export async function findQemu(architecture: Architecture): Promise<Qemu> {
  const [program, ...packages] = SYSTEMS[architecture];
  const [version] = (await outputOf(program, ["--version"], packages)).split("\n");
  const [, major, minor] = (/version (\d+)\.(\d+)/.exec(version) ?? []).map(Number);
  if (major < OLDEST[0] || (major === OLDEST[0] && minor < OLDEST[1])) {
    throw new AstuError("DEPENDENCY_MISSING", `${program} is version ${major}.${minor}, which is too old`, {
      suggestion: `Install QEMU ${OLDEST.join(".")} or later, as Debian 12 and Ubuntu 24.04 have.`,
    });
  }
  return { program, version };
}

export function armFirmware(): string {
  const path = ARM_FIRMWARE.find((path) => existsSync(path));
  if (path) return path;
  throw missing("the UEFI firmware for arm64 guests", ["qemu-efi-aarch64", "edk2-aarch64"]);
}

export function qemuImg(args: string[], cwd?: string): Promise<string> {
  return outputOf("qemu-img", args, ["qemu-utils", "qemu-img"], cwd);
}

/** Throws before an image is fetched for a machine that could not start. */
export async function checkPrograms(architecture: Architecture): Promise<Qemu> {
  const qemu = await findQemu(architecture);
  await qemuImg(["--version"]);
  if (architecture === "arm64") armFirmware();
  return qemu;
}

async function outputOf(program: string, args: string[], packages: readonly string[], cwd?: string): Promise<string> {
  let output: Deno.CommandOutput;
  try {
    output = await new Deno.Command(program, { args, cwd, stdin: "null" }).output();
  } catch (error) {
    throw error instanceof Deno.errors.NotFound ? missing(program, packages) : error;
  }
  const decoder = new TextDecoder();
  if (output.success) return decoder.decode(output.stdout);
  const reason = decoder.decode(output.stderr).trim().split("\n")[0].replace(`${program}: `, "");
  throw new AstuError("VM_FAILED", `${program} failed: ${reason || `exit code ${output.code}`}`, {
    suggestion: "Check the image, and the space in the data folder.",
  });
}

function missing(what: string, [debian, fedora]: readonly string[]): AstuError {
  return new AstuError("DEPENDENCY_MISSING", `${what} is not installed`, {
    suggestion: `Install ${debian} on Debian or Ubuntu, ${fedora} on Fedora, or qemu from Homebrew.`,
    details: { package: debian },
  });
}

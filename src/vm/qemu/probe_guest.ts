import { Buffer } from "node:buffer";
import type { Architecture } from "../images/image.ts";

/**
 * A guest of a few instructions that does what a kernel must: run fast, in the processor's 64-bit privileged mode. Some
 * hosts' KVM only emulates that mode. A BIOS starts there, and Linux then seems to hang.
 */
export interface ProbeGuest {
  readonly firmware: Uint8Array;
  /** QEMU's arguments, but for the accelerator and the firmware. */
  readonly args: readonly string[];
  /** QEMU's exit code once the guest has counted to the end. */
  readonly code: number;
}

/** At F000:FF00. */
const PC_CODE = [
  "66c7060010 03200000", // mov dword [1000h], 2003h    Page tables for the first 2 MiB
  "66c7060020 03300000", // mov dword [2000h], 3003h
  "66c7060030 83000000", // mov dword [3000h], 83h
  "2e0f0116 65ff", //       lgdt [cs:FF65h]
  "66b8 20000000 0f22e0", // cr4 = PAE
  "b8 0010 0f22d8", //      cr3 = 1000h
  "66b9 800000c0 b8 0001 6631d2 0f30", // EFER = LME
  "66b8 11000080 0f22c0", // cr0 = paging, protected
  "66ea 4fff0f00 0800", //  jmp 8:FFF4Fh, the next line, in 64-bit mode
  "b9 00e1f505", //         mov ecx, 100,000,000
  "48ffc9 75fb", //         dec rcx, until it is 0
  "b0 15 e6f4", //          out F4h, 21: QEMU exits with twice that, plus one
  "00000000009b2000", //    The code segment
  "0f00 55ff0f00", //       The limit and address of the table that holds it
];
/** At the reset vector: jmp F000:FF00. */
const PC_RESET = "ea 00ff 00f0";

const ARM_CODE = [
  "a1bea0d2", //          mov x1, 5F50000h
  "210400f1 e1ffff54", // subs x1, x1, 1, until it is 0
  "0080b052 00018072", // w0 = 84000008h, which is PSCI's SYSTEM_OFF
  "020000d4", //          hvc 0
];

export function probeGuest(architecture: Architecture): ProbeGuest {
  const bytes = (...lines: string[]): Buffer => Buffer.from(lines.join("").replaceAll(" ", ""), "hex");
  if (architecture === "arm64") {
    return { firmware: bytes(...ARM_CODE), args: ["-machine", "virt,gic-version=max"], code: 0 };
  }
  const firmware = new Uint8Array(0x10000);
  firmware.set(bytes(...PC_CODE), 0xff00);
  firmware.set(bytes(PC_RESET), 0xfff0);
  return { firmware, args: ["-machine", "q35", "-device", "isa-debug-exit,iobase=0xf4,iosize=1"], code: 43 };
}

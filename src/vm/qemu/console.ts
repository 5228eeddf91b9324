import { stripVTControlCharacters } from "node:util";
import { AstuError, type ErrorCode } from "../../base/error.ts";
import { CONSOLE } from "./arguments.ts";
import { QEMU_LOG } from "./process.ts";

const TAIL_BYTES = 16_384;
const TAIL_LINES = 25;
const CONSOLE_HEADING = ". Its console ends:";

/** What the firmware or the kernel says when waiting is of no use. */
const DEAD_ENDS: readonly (readonly [RegExp, string])[] = [
  [/^No bootable device|^UEFI Interactive Shell/m, "the image is not a disk that boots"],
  [/Kernel panic - not syncing/, "the guest's kernel panicked"],
];

/** Why the guest in a folder will never answer, if its console says so. */
export function deadEndOf(folder: string): string | undefined {
  const text = lastLines(`${folder}/${CONSOLE}`).join("\n");
  return DEAD_ENDS.find(([sign]) => sign.test(text))?.[1];
}

/** An error whose message goes on with the end of the console. */
export function bootFailure(folder: string, code: ErrorCode, cause: string, suggestion: string): AstuError {
  const lines = lastLines(`${folder}/${CONSOLE}`).slice(-TAIL_LINES);
  const shown = lines.length > 0 ? `${CONSOLE_HEADING}\n${lines.map((line) => `  | ${line}`).join("\n")}` : "";
  return new AstuError(code, cause + shown, { suggestion, details: { console: lines.join("\n") } });
}

/** Why a start failed, in one line and without the console. */
export function causeOf({ message }: AstuError): string {
  return message.split("\n")[0].split(CONSOLE_HEADING)[0];
}

/** The error for a QEMU that ended by itself during a start. */
export function endedEarly(folder: string): AstuError {
  const said = lastLines(`${folder}/${QEMU_LOG}`).filter((line) => !line.includes("warning: ")).slice(-3).join("; ");
  const cause = said.replace(/qemu-system-\w+: /g, "");
  const suggestion = /kvm/i.test(cause)
    ? "Choose the accelerator tcg."
    : "Check the image, the cores and the memory, and this machine's free memory and disk space.";
  return bootFailure(folder, "VM_FAILED", `QEMU ended before SSH answered${cause && `: ${cause}`}`, suggestion);
}

/** As plain text, without those that are empty. */
function lastLines(path: string): string[] {
  const bytes = new Uint8Array(TAIL_BYTES);
  try {
    using file = Deno.openSync(path);
    file.seekSync(Math.max(0, file.statSync().size - TAIL_BYTES), Deno.SeekMode.Start);
    const text = new TextDecoder().decode(bytes.subarray(0, file.readSync(bytes) ?? 0));
    return stripVTControlCharacters(text).split(/[\r\n]+/).map((line) => line.replace(/\p{C}/gu, " ").trim())
      .filter(Boolean);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

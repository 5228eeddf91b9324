import { abortable } from "../../base/time/abortable.ts";
import { AstuError } from "../../base/error.ts";
import { takeLock } from "../file_lock.ts";
import { removeAll, type VmHome } from "../home.ts";
import type { Architecture } from "../images/image.ts";
import type { Accelerator } from "../options.ts";
import { probeGuest } from "./probe_guest.ts";
import { QemuProcess } from "./process.ts";
import { findQemu } from "./programs.ts";

/** A processor needs a tenth of a second. */
const PATIENCE_MS = 4000;
/** A hang is not waited for at every start. It is not believed for long, as a very busy host looks the same. */
const HANG_REMEMBERED_MS = 3_600_000;

const OWN_ARCHITECTURE: Architecture = Deno.build.arch === "aarch64" ? "arm64" : "amd64";

/** Whether KVM really runs a guest here, which it tells by starting a tiny one. That takes up to 4 s. */
export async function isKvmAvailable(): Promise<boolean> {
  try {
    return Deno.build.os === "linux" && await probe(OWN_ARCHITECTURE, "kvm", PATIENCE_MS) === "runs";
  } catch (error) {
    if (error instanceof AstuError && error.code === "DEPENDENCY_MISSING") return false;
    throw error;
  }
}

/** The fastest accelerator that works for guests of this architecture. */
export async function bestAccelerator(
  home: VmHome,
  architecture: Architecture,
  signal: AbortSignal,
): Promise<Accelerator> {
  if (Deno.build.os !== "linux" || architecture !== OWN_ARCHITECTURE) return "tcg";
  const mark = `${home.make(home.path)}/kvm-hangs`;
  using _lock = await takeLock(`${home.path}/kvm.lock`, signal);
  const markedAt = (await Deno.stat(mark).catch(() => undefined))?.mtime?.getTime() ?? 0;
  if (Math.abs(Date.now() - markedAt) < HANG_REMEMBERED_MS) return "tcg";
  const verdict = await probe(architecture, "kvm", PATIENCE_MS, signal);
  if (verdict === "hangs") await Deno.writeTextFile(mark, `${new Date().toISOString()}\n`);
  return verdict === "runs" ? "kvm" : "tcg";
}

/** What becomes of a tiny guest under an accelerator. */
export async function probe(
  architecture: Architecture,
  accelerator: Accelerator,
  patienceMs: number,
  signal: AbortSignal = new AbortController().signal,
): Promise<"runs" | "fails" | "hangs"> {
  const { program } = await findQemu(architecture);
  const { firmware, args, code } = probeGuest(architecture);
  await using stack = new AsyncDisposableStack();
  const folder = stack.adopt(await Deno.makeTempDir({ prefix: "astu-" }), removeAll);
  await Deno.writeFile(`${folder}/firmware`, firmware);
  // deno-fmt-ignore
  const qemu = stack.use(new QemuProcess(folder, program, [
    ...args, "-accel", accelerator, "-cpu", "max", "-m", "16", "-bios", "firmware",
    "-nodefaults", "-no-user-config", "-no-reboot", "-display", "none",
  ]));
  const ended = await abortable(qemu.ended, AbortSignal.any([signal, AbortSignal.timeout(patienceMs)])).catch(() => {});
  signal.throwIfAborted();
  return ended === undefined ? "hangs" : ended === code ? "runs" : "fails";
}

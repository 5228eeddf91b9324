import type { VmHome } from "./home.ts";
import { type ImageInUse, useImage } from "./images/cache.ts";
import type { Image } from "./images/image.ts";
import { type MachineOptions, portSet } from "./options.ts";
import type { Hardware } from "./qemu/arguments.ts";
import { bestAccelerator } from "./qemu/kvm.ts";
import { checkPrograms } from "./qemu/programs.ts";

/** All that is needed to make machines of one kind. It holds their image in the cache. */
export interface Blueprint extends AsyncDisposable {
  readonly home: VmHome;
  readonly image: ImageInUse;
  readonly hardware: Hardware;
  readonly options: MachineOptions;
  readonly qemuVersion: string;
  /** Whether its machines outlast this process. */
  readonly durable?: boolean;
}

/** Checks the programs, fetches the image, and fills in the defaults. */
export async function drawUp(
  home: VmHome,
  wanted: Image,
  options: MachineOptions,
  signal: AbortSignal,
): Promise<Blueprint> {
  const { architecture = "amd64" } = wanted;
  const { cores = 2, memoryMb = 4096, isolated = false, hostPorts = [] } = options;
  const { version: qemuVersion } = await checkPrograms(architecture);
  const accelerator = options.accelerator ?? await bestAccelerator(home, architecture, signal);
  const image = await useImage(home, wanted, signal);
  const hardware = { architecture, cores, memoryMb, isolated, hostPorts: portSet(hostPorts), accelerator };
  return { home, image, hardware, options, qemuVersion, [Symbol.asyncDispose]: () => image[Symbol.asyncDispose]() };
}

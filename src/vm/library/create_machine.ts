import { VmHome } from "../home.ts";
import { checkImage } from "../images/check_image.ts";
import type { Image } from "../images/image.ts";
import { checkCallback, checkMachineConfig, checkName, type MachineConfig } from "../options.ts";
import type { Machine } from "./machine.ts";
import { OwnedMachine } from "./owned_machine.ts";

/** A machine that has not started. Nothing is fetched or written before its `init` or `spawn`. */
export function createMachine(image: Image = {}, config: MachineConfig = {}): Machine {
  checkImage(image);
  checkMachineConfig(config);
  const { name = "vm", dataDir, signal, ...options } = config;
  checkName(name);
  return new OwnedMachine({ name, image: { ...image }, options, home: new VmHome(dataDir), signal });
}

/** Starts a machine, calls `use` with it, and ends it, whether that returns or throws. */
export async function withMachine<T>(
  image: Image,
  config: MachineConfig,
  use: (machine: Machine) => T | Promise<T>,
): Promise<T> {
  checkCallback(use);
  await using machine = createMachine(image, config);
  await machine.init();
  return await use(machine);
}

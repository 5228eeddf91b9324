import { hostsScript, type Neighbour } from "../guest/scripts.ts";
import type { Instance } from "../instance.ts";

/** A guest may have been wrecked on purpose, and must not hold up the others. */
const PATIENCE_MS = 20_000;

/** Tells machines that were already running the names on their network. It gives those that could not be told. */
export async function introduce(
  neighbours: readonly Neighbour[],
  machines: readonly Instance[],
  signal: AbortSignal,
): Promise<Instance[]> {
  const patience = AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]);
  const told = await Promise.allSettled(machines.map((machine) => tellNames(machine, neighbours, patience)));
  return machines.filter((_, index) => told[index].status === "rejected");
}

export function tellNames(machine: Instance, neighbours: readonly Neighbour[], signal: AbortSignal): Promise<void> {
  return machine.configure("write /etc/hosts", hostsScript(neighbours), signal);
}

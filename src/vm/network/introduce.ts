import { hostsScript, type Neighbour } from "../guest/scripts.ts";
import type { Instance } from "../instance.ts";

/** A guest may have been wrecked on purpose, and must not hold up the others. */
const PATIENCE_MS = 20_000;

/** Tells machines that have their addresses the names on their network. It gives those that could not be told. */
export async function introduce(
  neighbours: readonly Neighbour[],
  machines: readonly Instance[],
  signal: AbortSignal,
): Promise<Instance[]> {
  const patience = AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]);
  const script = hostsScript(neighbours);
  const told = await Promise.allSettled(machines.map((one) => one.configure("write /etc/hosts", script, patience)));
  signal.throwIfAborted();
  return machines.filter((_, index) => told[index].status === "rejected");
}

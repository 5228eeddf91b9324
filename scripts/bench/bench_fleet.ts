import { type Fleet, type FleetOptions, startFleet } from "../../tests/support/fleet.ts";
import { best, type Contender, race, type Result } from "./race.ts";
import type { Goal } from "./scenario.ts";
import { KEY_EXCHANGE, sshTools } from "./ssh_tools.ts";

export const CONCURRENCY = 64;

/** The tools that the targets are set against. */
export const FORKING_PEERS = ["pdsh", "clush", "pssh"];

/** A fleet that offers one key exchange, for the built executable. */
export function benchFleet(astu: string, hosts: number, options: FleetOptions = {}): Promise<Fleet> {
  const sshdConfig = [`KexAlgorithms ${KEY_EXCHANGE}`, ...options.sshdConfig ?? []];
  return startFleet(hosts, { ...options, command: [astu], sshdConfig });
}

/** These tools for these hosts, each after a run on one host that fills its caches. */
export async function warmTools(fleet: Fleet, names: readonly string[], hosts = fleet.hosts): Promise<Contender[]> {
  const tools = (some: readonly string[]) =>
    sshTools(fleet, some, CONCURRENCY).filter(({ name }) => names.includes(name));
  await race(fleet, tools(hosts.slice(0, 1)), 1);
  return tools(hosts);
}

/** The same run of astu under another name, with more flags. The last of a flag wins. */
export function varied(astu: Contender, name: string, ...flags: string[]): Contender {
  return { ...astu, name, argv: [...astu.argv, ...flags] };
}

/** astu's figure, which is the first result's, as a share of the best among the forking peers. */
export function againstBestPeer(results: readonly Result[], figure: "cpuMs" | "wallMs", limit: number): Goal {
  const peer = best(results.filter(({ name }) => FORKING_PEERS.includes(name)), figure);
  const name = `${figure === "cpuMs" ? "CPU" : "Wall time"}, against ${peer.name}`;
  return { name, value: results[0][figure] / peer[figure], limit };
}

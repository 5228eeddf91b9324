import { AstuError } from "../../../base/error.ts";
import type { HostRoute } from "../../config/ssh_config.ts";
import type { Destination } from "./destination.ts";
import { formatPeer, notPermitted } from "./dial.ts";

/** What to dial. Deno does not let a name's grant cover its address, so the name stands in where it is as exact. */
export function hostToDial({ address, oneOfSeveral }: Destination, { hostName, port }: HostRoute): string {
  if (address === undefined) return hostName;
  return oneOfSeveral || isGranted(address, port) || !isGranted(hostName, port) ? address : hostName;
}

/** For a host behind a jump host, where Deno sees no connection to check. */
export function requireGrant(host: string, port: number): void {
  if (!isGranted(host, port)) throw notPermitted(formatPeer(host, port));
}

/** The refusal of a route through a program, which Deno's permissions would not bind. */
export function leavesSandbox(route: string, instead: string): AstuError {
  return new AstuError("PERMISSION_DENIED", `${route} would leave the network sandbox`, {
    suggestion: `${instead}, or drop --allow-net and ASTU_ALLOW_NET.`,
  });
}

function isGranted(host: string, port: number): boolean {
  try {
    return Deno.permissions.querySync({ name: "net", host: formatPeer(host, port) }).state === "granted";
  } catch {
    // No grant can spell this host, as with an IPv6 zone, so only a grant of everything covers it.
    const { state, partial } = Deno.permissions.querySync({ name: "net" });
    return state === "granted" && !partial;
  }
}

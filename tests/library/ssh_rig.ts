import { join } from "node:path";
import { connect, type ConnectOptions } from "../../src/ssh/mod.ts";
import type { Fleet } from "../support/fleet.ts";

/** Options that keep a client to the fleet's own files, and away from this user's agent. */
export function within(fleet: Fleet, options: ConnectOptions = {}): ConnectOptions {
  const sshOptions = [...options.sshOptions ?? [], "IdentityAgent=none", "GlobalKnownHostsFile=none"];
  return { sshFolder: join(fleet.home, ".ssh"), ...options, sshOptions };
}

export function connectTo(fleet: Fleet, options: ConnectOptions = {}, target = "web1") {
  return connect(target, within(fleet, options));
}

export function randomBytes(count: number): Uint8Array {
  const bytes = new Uint8Array(count);
  for (let at = 0; at < count; at += 65536) crypto.getRandomValues(bytes.subarray(at, at + 65536));
  return bytes;
}

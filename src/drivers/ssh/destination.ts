import type { Destination } from "../../ssh/client/connect/destination.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";

/** A target as ssh_config and the SSH client see it. */
export function destinationOf(target: IpTarget | SshTarget): Destination {
  const { user, port } = target;
  if (target.kind === "ssh") return { host: target.host, user, port, keyFile: target.keyFile, proxy: target.proxy };
  // An address without a name is left to ssh_config, whose HostName may send it elsewhere.
  if (target.name === undefined) return { host: target.address, user, port };
  return { host: target.name, address: target.address, oneOfSeveral: target.oneOfSeveral, user, port };
}

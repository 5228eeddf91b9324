import type { GivenLogin } from "../../config/ssh_config.ts";
import type { ByteStream } from "./greeting.ts";

/** A host to reach. */
export interface Destination extends GivenLogin {
  /** What ssh_config and known_hosts know it by. */
  readonly host: string;
  /** What to dial, if the name has been resolved already. */
  readonly address?: string;
  /** The name has other addresses too, so dialling it could reach another machine. */
  readonly oneOfSeveral?: boolean;
  /** Leads to the host already, so nothing is dialled. It is good for one try. */
  readonly socket?: ByteStream;
}

/** Equal for the tasks of one target. */
export function destinationKey({ host, address = "", user = "", port, proxy }: Destination): string {
  return `${user}@${host} ${address} ${port}${proxy ? ` ${proxy}` : ""}`;
}

import { plainKey } from "../certificate.ts";
import type { Connection } from "../client/connection.ts";
import { SOFTWARE } from "../client/connect/greeting.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";
import type { HostKey } from "./options.ts";

/** One end of a TCP connection. */
export interface SocketAddress {
  readonly hostname: string;
  readonly port: number;
}

/** Who is connected to whom, and how. */
export interface ConnectionDetails {
  /** After ssh_config's `HostName`. */
  readonly host: string;
  readonly port: number;
  readonly user: string;
  /** Such as `SSH-2.0-astu`. */
  readonly clientVersion: string;
  readonly serverVersion: string;
  /** Both are absent behind a jump host or a ProxyCommand, and on a socket that is not TCP. */
  readonly localAddress?: SocketAddress;
  readonly remoteAddress?: SocketAddress;
  readonly hostKey: HostKey;
  /** As of the latest key exchange. `mac` is absent where the cipher needs none. */
  readonly algorithms: {
    readonly kex: string;
    readonly hostKey: string;
    readonly cipher: string;
    readonly mac?: string;
  };
}

export function detailsOf({ settings: { hostName, port, user }, transport }: Connection): ConnectionDetails {
  const { hostKey, negotiated: { kex, serverHostKey, sc: { cipher, mac } } } = transport.agreed!;
  const { localAddr, remoteAddr } = transport.addresses;
  return {
    host: hostName,
    port,
    user,
    clientVersion: `SSH-2.0-${SOFTWARE}`,
    serverVersion: transport.identification,
    localAddress: addressOf(localAddr),
    remoteAddress: addressOf(remoteAddr),
    hostKey: describeKey(hostKey),
    algorithms: { kex, hostKey: serverHostKey, cipher, mac: mac || undefined },
  };
}

export function describeKey(shown: PublicKey): HostKey {
  const key = plainKey(shown);
  return { type: key.type, fingerprint: fingerprint(key), publicKey: `${key.type} ${key.blob.toString("base64")}` };
}

function addressOf(address?: Deno.Addr): SocketAddress | undefined {
  return address && "hostname" in address ? { hostname: address.hostname, port: address.port } : undefined;
}

import { AstuError } from "../../base/error.ts";
import { type Catalogue, CIPHERS, MACS } from "../config/algorithms.ts";
import { HYBRID, loadKem } from "../extensions/hybrid_exchange.ts";
import type { HostSigner, ServerOffer } from "../extensions/server_packet_layer.ts";
import { ciphersReady, KexInit } from "../extensions/ssh2_adapter.ts";
import type { Identity } from "../keys/identity.ts";
import type { PreferredAlgorithms } from "../preferred_algorithms.ts";
import { WireReader } from "../wire.ts";

/** What a host or a user may sign with. */
export const SIGNATURE_ALGORITHMS: readonly string[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp256",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp521",
  "rsa-sha2-512",
  "rsa-sha2-256",
];

const KEY_EXCHANGES: Catalogue = {
  defaults: [HYBRID, "curve25519-sha256", "curve25519-sha256@libssh.org", "ecdh-sha2-nistp256", "ecdh-sha2-nistp384"],
  // These hold up every other session while they are computed, and anyone who can connect can ask for one.
  onRequest: ["diffie-hellman-group14-sha256", "diffie-hellman-group16-sha512"],
};

/** The type of the keys that sign with an algorithm. */
export function keyTypeOf(algorithm: string): string {
  return algorithm.replace(/^rsa-sha2-\d+$/, "ssh-rsa");
}

/** What a server with these host keys offers to each client. */
export async function makeOffer(keys: readonly Identity[], wanted: PreferredAlgorithms = {}): Promise<ServerOffer> {
  const signers = new Map<string, HostSigner>();
  for (const algorithm of SIGNATURE_ALGORITHMS) {
    const key = keys.find(({ publicKey }) => publicKey.type === keyTypeOf(algorithm));
    if (key) signers.set(algorithm, signer(key, algorithm));
  }
  const choose = (kind: keyof PreferredAlgorithms, { defaults, onRequest }: Catalogue): string[] => {
    const names = wanted[kind] ?? defaults;
    const all = [...defaults, ...onRequest];
    const unknown = names.find((name) => !all.includes(name));
    if (names.length > 0 && unknown === undefined) return [...names];
    const problem = unknown === undefined ? "is empty" : `names "${unknown}", which this server lacks`;
    throw new AstuError("USAGE", `algorithms.${kind} ${problem}`, { suggestion: `Choose from ${all.join(", ")}.` });
  };
  const direction = { cipher: choose("cipher", CIPHERS), mac: choose("mac", MACS), compress: ["none"], lang: [] };
  const offer = new KexInit({
    kex: [...choose("kex", KEY_EXCHANGES), "kex-strict-s-v00@openssh.com"],
    serverHostKey: choose("hostKey", { defaults: [...signers.keys()], onRequest: [] }),
    cs: direction,
    sc: direction,
  });
  const [kem] = await Promise.all([loadKem(), ciphersReady]);
  return { software: "astu", offer, signers, kem };
}

function signer(key: Identity, algorithm: string): HostSigner {
  return {
    blob: key.publicKey.blob,
    sign(data) {
      const signature = key.sign(data, algorithm, (turn) => turn);
      if (signature instanceof Promise) throw new Error("a host key must sign at once");
      return new WireReader(signature, 4 + algorithm.length).bytes();
    },
  };
}

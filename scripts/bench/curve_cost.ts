import { diffieHellman, generateKeyPairSync, sign, verify } from "node:crypto";

const ROUNDS = 3000;

/** Milliseconds for what no SSH client can leave out: a fresh X25519 key, its secret, one check and one signature. */
export function curveCost(): number {
  const [host, user] = [generateKeyPairSync("x25519"), generateKeyPairSync("ed25519")];
  const data = new Uint8Array(32);
  const start = performance.now();
  for (let round = 0; round < ROUNDS; round++) {
    diffieHellman({ privateKey: generateKeyPairSync("x25519").privateKey, publicKey: host.publicKey });
    if (!verify(null, data, user.publicKey, sign(null, data, user.privateKey))) throw new Error("a signature failed");
  }
  return (performance.now() - start) / ROUNDS;
}

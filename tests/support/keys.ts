import { outputOf } from "../../scripts/process.ts";

export type KeyType = "ed25519" | "ecdsa" | "rsa";

/** Writes a new key pair to `path` and `path.pub`, and gives the public line: the type and the base64. */
export async function generateKey(path: string, type: KeyType = "ed25519"): Promise<string> {
  await outputOf(["ssh-keygen", "-q", "-t", type, "-N", "", "-C", "", "-f", path]);
  return (await Deno.readTextFile(`${path}.pub`)).trim();
}

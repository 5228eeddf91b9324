import { Buffer } from "node:buffer";
import { generateKeyPairSync, randomBytes } from "node:crypto";
import { encodeFields } from "../wire.ts";
import { MAGIC } from "./openssh_key.ts";
import { type PublicKey, toPublicKey } from "./public_key.ts";

/** A new ed25519 key, with the text of a file in OpenSSH's format that has no passphrase. */
export function newKey(comment: string): { publicKey: PublicKey; privateText: string } {
  const { x, d } = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  const [point, seed] = [Buffer.from(x!, "base64url"), Buffer.from(d!, "base64url")];
  const blob = encodeFields("ssh-ed25519", point);
  const check = randomBytes(4).readUInt32BE();
  const fields = encodeFields(check, check, "ssh-ed25519", point, Buffer.concat([seed, point]), comment);
  const section = Buffer.concat([fields, Buffer.of(1, 2, 3, 4, 5, 6, 7).subarray(0, -fields.length & 7)]);
  const file = Buffer.concat([Buffer.from(MAGIC), encodeFields("none", "none", "", 1, blob, section)]);
  const lines = file.toString("base64").replace(/.{1,70}/g, "$&\n");
  return {
    publicKey: toPublicKey(blob),
    privateText: `-----BEGIN OPENSSH PRIVATE KEY-----\n${lines}-----END OPENSSH PRIVATE KEY-----\n`,
  };
}

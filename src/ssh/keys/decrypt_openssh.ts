import { Buffer } from "node:buffer";
import { createDecipheriv, type DecipherGCM, type KeyObject } from "node:crypto";
import { WireReader } from "../wire.ts";
import { type OpenSshKey, readPrivateSection } from "./openssh_key.ts";

/** Gives nothing for a wrong passphrase, and throws for a file that no passphrase will open. */
export type Decrypt = (passphrase: string) => Promise<KeyObject | undefined> | KeyObject | undefined;

const CIPHERS: ReadonlyMap<string, readonly [name: string, keyBytes: number, ivBytes: number]> = new Map([
  ["aes128-ctr", ["aes-128-ctr", 16, 16]],
  ["aes192-ctr", ["aes-192-ctr", 24, 16]],
  ["aes256-ctr", ["aes-256-ctr", 32, 16]],
  ["aes128-cbc", ["aes-128-cbc", 16, 16]],
  ["aes256-cbc", ["aes-256-cbc", 32, 16]],
  ["aes128-gcm@openssh.com", ["aes-128-gcm", 16, 12]],
  ["aes256-gcm@openssh.com", ["aes-256-gcm", 32, 12]],
  ["3des-cbc", ["des-ede3-cbc", 24, 8]],
]);

/** How to open an encrypted key in OpenSSH's format, or nothing if astu lacks its cipher. */
export function openSshDecrypter({ cipher, kdf, kdfOptions, privateSection, tag }: OpenSshKey): Decrypt | undefined {
  const known = CIPHERS.get(cipher);
  if (!known || kdf !== "bcrypt") return undefined;
  const [name, keyBytes, ivBytes] = known;
  const options = new WireReader(kdfOptions);
  const [salt, rounds] = [options.bytes(), options.uint32()];
  return async (passphrase) => {
    const { pbkdf } = (await import("bcrypt-pbkdf")).default;
    const [typed, secret] = [Buffer.from(passphrase), Buffer.alloc(keyBytes + ivBytes)];
    if (pbkdf(typed, typed.length, salt, salt.length, secret, secret.length, rounds) !== 0) return undefined;
    const decipher = createDecipheriv(name, secret.subarray(0, keyBytes), secret.subarray(keyBytes));
    if (name.endsWith("gcm")) (decipher as DecipherGCM).setAuthTag(tag);
    else decipher.setAutoPadding(false);
    const section = decipher.update(privateSection);
    // The section opens with one random number, twice.
    if (section.readUInt32BE(0) !== section.readUInt32BE(4)) return undefined;
    return readPrivateSection(Buffer.concat([section, decipher.final()]));
  };
}

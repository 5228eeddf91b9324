import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { encodeFields } from "../wire.ts";
import { Blowfish } from "./blowfish.ts";

const PLAINTEXT = "OxychromaticBlowfishSwatDynamite";
const HASH_BYTES = 32;

/** OpenSSH's way from a passphrase to a key. It is slow by design, so it lets other tasks run between rounds. */
export async function bcryptPbkdf(passphrase: string, salt: Buffer, rounds: number, length: number): Promise<Buffer> {
  const cipher = new Blowfish();
  const secret = sha512(Buffer.from(passphrase));
  const key = Buffer.alloc(length);
  const blocks = Math.ceil(length / HASH_BYTES);
  for (let block = 0; block < blocks; block++) {
    let last: Buffer = Buffer.concat([salt, encodeFields(block + 1)]);
    for (let round = 0; round < rounds; round++) {
      last = bcryptHash(cipher, secret, sha512(last));
      // Unlike PBKDF2, this interleaves its blocks.
      for (let from = 0, to = block; to < length; from++, to += blocks) key[to] ^= last[from];
      await setImmediate();
    }
  }
  return key;
}

function bcryptHash(cipher: Blowfish, secret: Int32Array, salt: Int32Array): Buffer {
  cipher.reset();
  cipher.expand(secret, salt);
  for (let turn = 0; turn < 64; turn++) {
    cipher.expand(salt);
    cipher.expand(secret);
  }
  const text = toWords(Buffer.from(PLAINTEXT));
  for (let turn = 0; turn < 64; turn++) for (let at = 0; at < text.length; at += 2) cipher.encrypt(text, at);
  const hash = Buffer.alloc(HASH_BYTES);
  text.forEach((word, at) => hash.writeInt32LE(word, 4 * at));
  return hash;
}

function sha512(bytes: Buffer): Int32Array {
  return toWords(createHash("sha512").update(bytes).digest());
}

function toWords(bytes: Buffer): Int32Array {
  return Int32Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readInt32BE(4 * at));
}

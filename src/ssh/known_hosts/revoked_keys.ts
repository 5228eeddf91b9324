import { Buffer } from "node:buffer";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError, systemReason } from "../../base/error.ts";
import { isCertificateType, parseCertificate, plainKey } from "../certificate.ts";
import { type PublicKey, toPublicKey } from "../keys/public_key.ts";
import { WireReader } from "../wire.ts";
import { isKrl, parseKrl, type Revocations } from "./krl.ts";
import { revokedAuthority, revokedKey } from "./refusals.ts";

/** The files of RevokedHostKeys, each read once. */
export class RevokedKeys {
  readonly #byFile = new Map<string, Revocations>();

  /** Throws if a file revokes what the host `name` has shown. As in `ssh`, one that cannot be read refuses every key. */
  check(files: readonly string[], name: string, shown: PublicKey): void {
    for (const file of files) {
      let revoked = this.#byFile.get(file);
      if (!revoked) this.#byFile.set(file, revoked = read(file));
      const certificate = isCertificateType(shown.type) ? parseCertificate(shown.blob) : undefined;
      const key = certificate?.key ?? shown;
      if (revoked.hasKey(key) || (certificate && revoked.hasCertificate(certificate))) {
        throw revokedKey(name, key, { file });
      }
      if (certificate && revoked.hasKey(certificate.authority)) throw revokedAuthority(name, key, { file });
    }
  }
}

function read(file: string): Revocations {
  try {
    const bytes = Buffer.from(Deno.readFileSync(file));
    return isKrl(bytes) ? parseKrl(bytes) : parseList(decodeText(bytes));
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow reading RevokedHostKeys", {
        suggestion: `Add --allow-read=${file}.`,
        cause,
      });
    }
    throw new AstuError("CONFIG_INVALID", `cannot read RevokedHostKeys: ${systemReason(cause)}`, {
      suggestion: `No host is trusted until ${file} is a list of public keys, or a KRL from ssh-keygen -k.`,
      cause,
    });
  }
}

function parseList(text: string): Revocations {
  const keys = new Set<string>();
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const key = keyIn(line);
    if (!key) throw new RangeError(`line ${index + 1} is not a public key`);
    keys.add(key.blob.toString("base64"));
  }
  return { hasKey: ({ blob }) => keys.has(blob.toString("base64")), hasCertificate: () => false };
}

function keyIn(line: string): PublicKey | undefined {
  const [type, base64 = ""] = line.trim().split(/\s+/);
  try {
    const key = toPublicKey(Buffer.from(base64, "base64"));
    if (key.type !== type) return undefined;
    const plain = plainKey(key);
    // A key that was cut short as it was pasted would revoke nothing.
    const fields = new WireReader(plain.blob, 4 + plain.type.length);
    do fields.bytes(); while (!fields.isAtEnd);
    return plain;
  } catch {
    return undefined;
  }
}

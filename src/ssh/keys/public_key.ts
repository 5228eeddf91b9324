import type { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { WireReader } from "../wire.ts";

/** A public key as SSH sends it. */
export interface PublicKey {
  /** Such as `ssh-ed25519`. */
  readonly type: string;
  readonly blob: Buffer;
}

/** Reads the type that a key's bytes start with. */
export function toPublicKey(blob: Buffer): PublicKey {
  return { type: new WireReader(blob).text(), blob };
}

/** As `ssh-keygen -l` prints it. */
export function fingerprint(key: PublicKey): string {
  return `SHA256:${createHash("sha256").update(key.blob).digest("base64").replace(/=+$/, "")}`;
}

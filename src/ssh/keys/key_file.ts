import { Buffer } from "node:buffer";
import { createPrivateKey, type KeyObject } from "node:crypto";
import { type AstuError, toAstuError } from "../../base/error.ts";
import { readText } from "../read_text.ts";
import type { Identity } from "./identity.ts";
import { parseOpenSshKey, readPrivateSection } from "./openssh_key.ts";
import { privateKeyIdentity } from "./private_key.ts";
import { type PublicKey, toPublicKey } from "./public_key.ts";

/** What a key file turned out to hold. A `problem` continues a sentence that starts with the file's path. */
export type KeyFile =
  | { readonly kind: "usable"; readonly identity: Identity }
  /** astu cannot sign with it, but the agent may hold the same key. */
  | { readonly kind: "locked"; readonly problem: string; readonly publicKey?: PublicKey }
  | { readonly kind: "invalid"; readonly problem: string }
  | { readonly kind: "unreadable"; readonly error: AstuError }
  | { readonly kind: "missing" };

const ARMOUR = /-----BEGIN ((?:\w+ )?PRIVATE KEY)-----([^]*?)-----END \1-----/;
const ENCRYPTED = "is encrypted with a passphrase";

/** Reads a private key in OpenSSH, PEM or PKCS8 form, or a public key that stands for one in the agent. */
export function readKeyFile(path: string): KeyFile {
  let text: string | undefined;
  try {
    text = readText(path, "a key file");
  } catch (thrown) {
    return { kind: "unreadable", error: toAstuError(thrown) };
  }
  if (text === undefined) return { kind: "missing" };
  try {
    return parseKeyFile(text, path);
  } catch {
    // The cause is dropped, because a parser's error may quote the key.
    return { kind: "invalid", problem: "is damaged, or holds a type of key that astu cannot use" };
  }
}

function parseKeyFile(text: string, path: string): KeyFile {
  const [, label, body] = ARMOUR.exec(text) ?? [];
  if (label === undefined) {
    const publicKey = parsePublicLine(text);
    if (publicKey) return { kind: "locked", problem: "is only a public key", publicKey };
    return { kind: "invalid", problem: "is not a private key in OpenSSH, PEM or PKCS8 form" };
  }
  if (label === "ENCRYPTED PRIVATE KEY" || body.includes("Proc-Type: 4,ENCRYPTED")) {
    return { kind: "locked", problem: ENCRYPTED, publicKey: parsePublicLine(readText(`${path}.pub`, "a key") ?? "") };
  }
  const bytes = Buffer.from(body.replace(/\s/g, ""), "base64");
  if (label !== "OPENSSH PRIVATE KEY") {
    const lines = bytes.toString("base64").replace(/.{1,64}/g, "$&\n");
    return usable(createPrivateKey(`-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`), path);
  }
  const { publicKey, encrypted, privateSection } = parseOpenSshKey(bytes);
  if (encrypted) return { kind: "locked", problem: ENCRYPTED, publicKey };
  const key = readPrivateSection(privateSection);
  return key ? usable(key, path) : { kind: "locked", problem: "is of a type that needs the agent", publicKey };
}

function usable(key: KeyObject, path: string): KeyFile {
  const identity = privateKeyIdentity(key, path);
  return identity ? { kind: "usable", identity } : { kind: "invalid", problem: "is of a type that SSH does not use" };
}

function parsePublicLine(text: string): PublicKey | undefined {
  const base64 = /^\s*[\w@.-]+[ \t]+(AAAA[A-Za-z0-9+/]+=*)/.exec(text)?.[1];
  return base64 ? toPublicKey(Buffer.from(base64, "base64")) : undefined;
}

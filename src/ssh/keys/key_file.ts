import { Buffer } from "node:buffer";
import { createPrivateKey, type KeyObject } from "node:crypto";
import { type AstuError, toAstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { readText } from "../read_text.ts";
import { type Decrypt, openSshDecrypter } from "./decrypt_openssh.ts";
import type { Identity } from "./identity.ts";
import { parseOpenSshKey, readPrivateSection } from "./openssh_key.ts";
import { privateKeyIdentity } from "./private_key.ts";
import { type PublicKey, toPublicKey } from "./public_key.ts";

/** What a key file turned out to hold. A `problem` continues a sentence that starts with the file's path. */
export type KeyFile =
  | { readonly kind: "usable"; readonly identity: Identity }
  | LockedKey
  | { readonly kind: "invalid"; readonly problem: string }
  | { readonly kind: "unreadable"; readonly error: AstuError }
  | { readonly kind: "missing" };

/** A key that cannot sign as it is. The agent may hold the same key, and with `decrypt` a passphrase opens it. */
export interface LockedKey {
  readonly kind: "locked";
  readonly problem: string;
  /** What to do about it, as a sentence. */
  readonly remedy: string;
  readonly publicKey?: PublicKey;
  readonly decrypt?: Decrypt;
}

const ARMOUR = /-----BEGIN ((?:\w+ )?PRIVATE KEY)-----([^]*?)-----END \1-----/;

/** Reads a private key in OpenSSH, PEM or PKCS8 form, or a public key that stands for one in the agent. */
export function readKeyFile(path: string): KeyFile {
  let text: string | undefined;
  try {
    text = readText(path, "a key file");
  } catch (thrown) {
    return { kind: "unreadable", error: toAstuError(thrown) };
  }
  if (text === undefined) return { kind: "missing" };
  return keyFromText(text, path, () => readText(`${path}.pub`, "a key"));
}

/** The same for a key's text. `name` is what messages call it, and `readPublic` gives its `.pub` file. */
export function keyFromText(text: string, name: string, readPublic?: () => string | undefined): KeyFile {
  try {
    return parseKeyFile(text, name, readPublic);
  } catch {
    // The cause is dropped, because a parser's error may quote the key.
    return { kind: "invalid", problem: "is damaged, or holds a type of key that astu cannot use" };
  }
}

function parseKeyFile(text: string, path: string, readPublic?: () => string | undefined): KeyFile {
  const sshAdd = `ssh-add ${shellQuote(path.replace(/(-cert)?\.pub$/, ""))}`;
  const locked = (problem: string, remedy: string, publicKey?: PublicKey, decrypt?: Decrypt): LockedKey => (
    { kind: "locked", problem, remedy, publicKey, decrypt }
  );
  const encrypted = (publicKey: PublicKey | undefined, decrypt: Decrypt): LockedKey => {
    const remedy = `Give its passphrase at a terminal or with --passphrase-file, or load it into the agent: ${sshAdd}`;
    return locked("is encrypted with a passphrase", remedy, publicKey, decrypt);
  };

  const [armoured, label, body] = ARMOUR.exec(text) ?? [];
  if (armoured === undefined) {
    const publicKey = parsePublicLine(text);
    if (publicKey) return locked("is only a public key", `Name its private key, or load that: ${sshAdd}`, publicKey);
    return { kind: "invalid", problem: "is not a private key in OpenSSH, PEM or PKCS8 form" };
  }
  if (label === "ENCRYPTED PRIVATE KEY" || body.includes("Proc-Type: 4,ENCRYPTED")) {
    const publicKey = parsePublicLine(readPublic?.() ?? "");
    return encrypted(publicKey, (passphrase) => decryptPem(`${armoured.replaceAll("\r", "")}\n`, passphrase));
  }
  const bytes = Buffer.from(body.replace(/\s/g, ""), "base64");
  if (label !== "OPENSSH PRIVATE KEY") {
    const lines = bytes.toString("base64").replace(/.{1,64}/g, "$&\n");
    return usable(createPrivateKey(`-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`), path);
  }
  const file = parseOpenSshKey(bytes);
  const { publicKey, cipher } = file;
  if (!/^(ssh-ed25519|ssh-rsa|ecdsa-sha2-\w+)$/.test(publicKey.type)) {
    const problem = publicKey.type.startsWith("sk-") ? "is a hardware key" : "is of a type that astu cannot sign with";
    return locked(problem, `Use --transport openssh, or load it into the agent: ${sshAdd}`, publicKey);
  }
  if (cipher === "none") return usable(readPrivateSection(file.privateSection), path);
  const decrypt = openSshDecrypter(file);
  if (decrypt) return encrypted(publicKey, decrypt);
  const remedy = `Encrypt it afresh with ssh-keygen -p -f ${shellQuote(path)}, or load it into the agent: ${sshAdd}`;
  return locked(`is encrypted with ${cipher.replace(/[^\w@.-]/g, "?")}, a cipher that astu lacks`, remedy, publicKey);
}

function decryptPem(key: string, passphrase: string): KeyObject | undefined {
  const attempt = (passphrase: string): KeyObject | string => {
    try {
      return createPrivateKey({ key, passphrase });
    } catch (thrown) {
      return String(thrown);
    }
  };
  const result = attempt(passphrase);
  if (typeof result !== "string") return result;
  // Now and then a wrong passphrase leaves valid padding, and looks like an unknown format. Three in a row do not.
  const errors = [() => result, () => attempt(`${passphrase}1`), () => attempt(`${passphrase}2`)];
  if (errors.some((error) => String(error()).includes("bad decrypt"))) return undefined;
  throw new Error("an unknown cipher");
}

function usable(key: KeyObject, path: string): KeyFile {
  const identity = privateKeyIdentity(key, path);
  return identity ? { kind: "usable", identity } : { kind: "invalid", problem: "is of a type that SSH does not use" };
}

function parsePublicLine(text: string): PublicKey | undefined {
  const base64 = /^\s*[\w@.-]+[ \t]+(AAAA[A-Za-z0-9+/]+=*)/.exec(text)?.[1];
  return base64 ? toPublicKey(Buffer.from(base64, "base64")) : undefined;
}

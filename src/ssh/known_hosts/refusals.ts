import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";
import type { KnownKey } from "./known_hosts_index.ts";

/** What stands for the file of the lines that a KnownHostsCommand has printed. */
export const COMMAND_OUTPUT = "the output of KnownHostsCommand";

interface Place {
  readonly file: string;
  readonly line?: number;
}

/** The refusal of a host that known_hosts does not list. `flaw` is what kept its certificate from counting. */
export function unknownKey(name: string, key: PublicKey, trust: string, flaw?: string): AstuError {
  return new AstuError(
    "SSH_HOST_KEY",
    flaw ? `host key is not known, and its certificate ${flaw}` : "host key is not known",
    {
      suggestion: `Run ${trust} to check and record it, or pass --host-keys accept-new to trust new hosts ` +
        `on first use. ${shows(name, key)}`,
      details: detailsOf(name, key),
    },
  );
}

/** The refusal of a certificate whose authority is revoked. */
export function revokedAuthority(name: string, key: PublicKey, revocation: Place): AstuError {
  const remedy = `Its authority is revoked in ${place(revocation)}. Give the host a certificate from another.`;
  return refusal("the authority of the host's certificate is revoked", name, key, remedy);
}

/** The refusal of an RSA key that is too short. */
export function weakKey(name: string, key: PublicKey, leastBits: number): AstuError {
  const remedy = `Give the host a key of at least ${leastBits} bits, or lower RequiredRSASize in ssh_config.`;
  return refusal("host key is too short", name, key, remedy);
}

/** The refusal of a host that known_hosts lists with other keys. */
export function changedKey(name: string, key: PublicKey, known: readonly KnownKey[], trust: string): AstuError {
  const files = new Set(known.map(({ file }) => file));
  const removals = [...files].map((file) => `ssh-keygen -R ${shellQuote(name)} -f ${shellQuote(file)}`);
  const remedy = files.has(COMMAND_OUTPUT)
    ? "put it where that command looks keys up."
    : `remove the old one with: ${removals.join(" && ")} ; then run ${trust} to record the new one.`;
  return refusal(
    "host key has changed",
    name,
    key,
    `That is not the key in ${place(known[0])}, so someone may be intercepting the connection. ` +
      `If the host's owner confirms the new key, ${remedy}`,
  );
}

/** The refusal of a revoked key. */
export function revokedKey(name: string, key: PublicKey, revocation: Place): AstuError {
  return refusal("host key is revoked", name, key, `It is revoked in ${place(revocation)}. Give the host a new key.`);
}

function refusal(message: string, name: string, key: PublicKey, remedy: string): AstuError {
  return new AstuError("SSH_HOST_KEY", message, {
    suggestion: `${shows(name, key)} ${remedy}`,
    details: detailsOf(name, key),
  });
}

function shows(name: string, key: PublicKey): string {
  return `${name} shows the ${key.type} key ${fingerprint(key)}.`;
}

function detailsOf(name: string, key: PublicKey): Record<string, string> {
  return { name, type: key.type, fingerprint: fingerprint(key) };
}

function place({ file, line }: Place): string {
  return line === undefined ? file : `${file}, line ${line}`;
}

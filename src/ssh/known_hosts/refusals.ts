import { AstuError } from "../../base/error.ts";
import { shellQuote } from "../../base/shell_quote.ts";
import { fingerprint, type PublicKey } from "../keys/public_key.ts";
import type { KnownKey } from "./known_hosts_index.ts";

/** The refusal of a host that known_hosts does not list. `file` is where its key belongs. */
export function unknownKey(name: string, key: PublicKey, file: string | undefined): AstuError {
  const line = shellQuote(`${name} ${key.type} ${key.blob.toString("base64")}`);
  const record = file
    // The file may lack its folder, or its last line end.
    ? `record it with: mkdir -p ${shellQuote(file.replace(/[^/]*$/, "") || ".")} && printf '\\n%s\\n' ${line} >> ${
      shellQuote(file)
    }`
    : "name a file to keep it in with --known-hosts";
  return refusal(
    "host key is not known",
    name,
    key,
    `If the host's owner confirms that, ${record} ; or pass --host-keys accept-new to trust new hosts on first use.`,
  );
}

/** The refusal of a host that known_hosts lists with other keys. */
export function changedKey(name: string, key: PublicKey, known: readonly KnownKey[]): AstuError {
  const removals = [...new Set(known.map(({ file }) => `ssh-keygen -R ${shellQuote(name)} -f ${shellQuote(file)}`))];
  return refusal(
    "host key has changed",
    name,
    key,
    `That is not the key in ${place(known[0])}, so someone may be intercepting the connection. ` +
      `If the host's owner confirms the new key, remove the old one with: ${removals.join(" && ")} ; ` +
      "then run again with --host-keys accept-new.",
  );
}

/** The refusal of a key marked `@revoked`. */
export function revokedKey(name: string, key: PublicKey, revocation: KnownKey): AstuError {
  return refusal("host key is revoked", name, key, `It is revoked in ${place(revocation)}. Give the host a new key.`);
}

function refusal(message: string, name: string, key: PublicKey, remedy: string): AstuError {
  return new AstuError("SSH_HOST_KEY", message, {
    suggestion: `${name} shows the ${key.type} key ${fingerprint(key)}. ${remedy}`,
    details: { name, type: key.type, fingerprint: fingerprint(key) },
  });
}

function place({ file, line }: KnownKey): string {
  return line === undefined ? file : `${file}, line ${line}`;
}

import { dirname } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import { shellQuote } from "../../base/shell/shell_quote.ts";
import { readKeyFile } from "./key_file.ts";
import { newKey } from "./new_key.ts";
import { fingerprint, type PublicKey } from "./public_key.ts";

/** The key that `astu setup` installs. */
export interface KeyToInstall {
  readonly path: string;
  /** For authorized_keys. */
  readonly line: string;
  readonly fingerprint: string;
  /** Only for a key that is so far in memory alone. It never overwrites a file. */
  readonly save?: () => Promise<void>;
}

const DEFAULT_NAMES = ["id_ed25519", "id_ecdsa", "id_rsa", "id_ed25519_sk", "id_ecdsa_sk"];

/** The named key, else the best default key that exists, else a new one. */
export function keyToInstall(named: string | undefined, home: string, comment: string): KeyToInstall {
  const describe = (path: string, key: PublicKey): KeyToInstall => ({
    path,
    line: `${key.type} ${key.blob.toString("base64")} ${comment}`,
    fingerprint: fingerprint(key),
  });
  const defaults = DEFAULT_NAMES.map((name) => `${home}/.ssh/${name}`);
  // A public half alone stands for a key that only the agent holds.
  const candidates = named ? [named] : [...defaults, ...defaults.map((path) => `${path}.pub`)];
  for (const path of candidates) {
    const key = publicHalf(path);
    if (key) return describe(path, key);
  }
  if (named) {
    throw new AstuError("CONFIG_NOT_FOUND", `the key ${named} does not exist`, {
      suggestion: "Check the path, or leave out -i to use the default key.",
    });
  }
  const { publicKey, privateText } = newKey(comment);
  const key = describe(defaults[0], publicKey);
  return { ...key, save: () => save(key, privateText) };
}

function publicHalf(path: string): PublicKey | undefined {
  const file = readKeyFile(path);
  if (file.kind === "missing") return undefined;
  if (file.kind === "unreadable") throw file.error;
  const refusal = (problem: string, suggestion: string): AstuError =>
    new AstuError("CONFIG_INVALID", `the key ${path} ${problem}`, { suggestion, details: { file: path } });
  if (file.kind === "invalid") throw refusal(file.problem, "Name another key with -i.");
  const key = file.kind === "usable" ? file.identity.publicKey : file.publicKey;
  if (key?.type.includes("-cert-")) throw refusal("is a certificate", "Name the key that it certifies with -i.");
  if (key) return key;
  const remedy = `ssh-keygen -y -f ${shellQuote(path)} > ${shellQuote(`${path}.pub`)}`;
  throw refusal("is encrypted, and has no public half beside it", `Make one: ${remedy}`);
}

async function save({ path, line }: KeyToInstall, privateText: string): Promise<void> {
  try {
    await Deno.mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await Deno.writeTextFile(path, privateText, { createNew: true, mode: 0o600 });
    await Deno.writeTextFile(`${path}.pub`, `${line}\n`, { createNew: true, mode: 0o644 });
  } catch (cause) {
    const denied = cause instanceof Deno.errors.NotCapable;
    throw new AstuError(
      denied ? "PERMISSION_DENIED" : "CONFIG_INVALID",
      `cannot make ${path}: ${systemReason(cause)}`,
      {
        suggestion: denied ? `Add --allow-write=${dirname(path)}.` : "Make a key with ssh-keygen, and name it with -i.",
        cause,
      },
    );
  }
}

import { isAbsolute, join } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import type { Identity } from "../keys/identity.ts";
import { readKeyFile } from "../keys/key_file.ts";
import { newKey } from "../keys/new_key.ts";
import type { PublicKey } from "../keys/public_key.ts";

const KEY_FILE = /^ssh_host_(ed25519|ecdsa|rsa)_key$/;

/** The host keys in a folder, named as sshd names them. Where there are none, it makes one and keeps it there. */
export function loadHostKeys(folder: string = defaultFolder()): Identity[] {
  const list = (): string[] => [...Deno.readDirSync(folder)].map(({ name }) => name).filter((n) => KEY_FILE.test(n));
  let names: string[];
  try {
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (list().length === 0) makeKey(join(folder, "ssh_host_ed25519_key"));
    names = list();
  } catch (cause) {
    const code = cause instanceof Deno.errors.NotCapable ? "PERMISSION_DENIED" : "CONFIG_INVALID";
    throw new AstuError(code, `cannot keep host keys in ${folder}: ${systemReason(cause)}`, {
      suggestion: "Name a folder that this program may read and write.",
      cause,
    });
  }
  const rank = (name: string): number => Number(!name.includes("ed25519"));
  return names.sort().sort((a, b) => rank(a) - rank(b)).map((name) => readHostKey(join(folder, name)));
}

/** A key as known_hosts and authorized_keys hold it. */
export function publicLine({ type, blob }: PublicKey): string {
  return `${type} ${blob.toString("base64")}`;
}

function defaultFolder(): string {
  const [data, home] = [Deno.env.get("XDG_DATA_HOME"), Deno.env.get("HOME")];
  if (data && isAbsolute(data)) return join(data, "astu", "host_keys");
  if (home) return join(home, ".local", "share", "astu", "host_keys");
  throw new AstuError("USAGE", "there is no home folder to keep host keys in", {
    suggestion: "Set HOME, or name a folder as hostKeyFolder.",
  });
}

/** A link appears whole and never replaces a file, so servers that start together end up with the same key. */
function makeKey(path: string): void {
  const { publicKey, privateText } = newKey("");
  const draft = `${path}.${crypto.randomUUID()}`;
  Deno.writeTextFileSync(draft, privateText, { mode: 0o600, createNew: true });
  try {
    Deno.linkSync(draft, path);
    Deno.writeTextFileSync(`${path}.pub`, `${publicLine(publicKey)}\n`);
  } catch (thrown) {
    if (!(thrown instanceof Deno.errors.AlreadyExists)) throw thrown;
  } finally {
    Deno.removeSync(draft);
  }
}

function readHostKey(path: string): Identity {
  const file = readKeyFile(path);
  if (file.kind === "usable") return file.identity;
  if (file.kind === "unreadable") throw file.error;
  const problem = file.kind === "missing" ? "is a link to nothing" : file.problem;
  throw new AstuError("CONFIG_INVALID", `the host key ${path} ${problem}`, {
    suggestion: "Put a private key with no passphrase there. If you remove it, clients will see a changed host key.",
  });
}

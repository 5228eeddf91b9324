import { newKey } from "../../ssh/keys/new_key.ts";
import type { PublicKey } from "../../ssh/keys/public_key.ts";
import { loginFiles } from "./login_files.ts";

/** What a guest must hold for its folder's files to log in to it, and to trust it. */
export interface GuestKeys {
  readonly authorized: string;
  readonly hostPublic: string;
  readonly hostPrivate: string;
}

/** Makes a machine's keys, and writes the client's side of them to its folder. */
export async function makeKeys(folder: string): Promise<GuestKeys> {
  const [user, host] = [newKey(""), newKey("")];
  const line = ({ type, blob }: PublicKey): string => `${type} ${blob.toString("base64")}`;
  const { keyFile, knownHostsFile } = loginFiles(folder);
  await Deno.writeTextFile(keyFile, user.privateText, { mode: 0o600 });
  // For any port, as that changes with each start.
  await Deno.writeTextFile(knownHostsFile, `* ${line(host.publicKey)}\n`, { mode: 0o600 });
  return { authorized: line(user.publicKey), hostPublic: line(host.publicKey), hostPrivate: host.privateText };
}

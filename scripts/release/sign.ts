import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { LIST_NAME, releaseName } from "../../src/cli/self_update/release_list.ts";
import { parseReleaseKey, RELEASE_NAMESPACE, signatureFault } from "../../src/cli/self_update/release_signature.ts";
import { publicKeyIn } from "../build/update_source.ts";
import { outputOf } from "../process.ts";
import { scratchFolder } from "../scratch_folder.ts";

/** `keyFile` is a private key, or the public half of one that ssh-agent holds. */
export async function publicHalf(keyFile: string): Promise<string> {
  if (!existsSync(keyFile)) throw new Error(`there is no ${keyFile}\n  Make a key with: ssh-keygen -t ed25519 -f FILE`);
  const key = publicKeyIn(await Deno.readTextFile(keyFile)) ??
    publicKeyIn(await outputOf(["ssh-keygen", "-y", "-f", keyFile]));
  if (!key) throw new Error(`${keyFile} is no Ed25519, ECDSA or RSA key`);
  return key;
}

/** Lists every file of the folder with its SHA-256, signs the list, and gives it. */
export async function signFolder(dir: string, keyFile: string, publicKey: string): Promise<string> {
  const signers = `astu namespaces="${RELEASE_NAMESPACE}" ${publicKey}\n`;
  await Deno.writeTextFile(join(dir, "allowed_signers"), signers);
  const list = readdirSync(dir).sort()
    .map((name) => `${createHash("sha256").update(readFileSync(join(dir, name))).digest("hex")}  ${name}\n`).join("");
  const path = join(dir, LIST_NAME);
  await Deno.writeTextFile(path, list);
  await outputOf(["ssh-keygen", "-Y", "sign", "-n", RELEASE_NAMESPACE, "-f", keyFile, path]);
  const fault = signatureFault(readFileSync(path), readFileSync(`${path}.sig`, "utf8"), parseReleaseKey(publicKey)!);
  if (fault) throw new Error(`astu would refuse the new signature: ${fault}`);
  return list;
}

/** Has a copy of the release's own executable update itself from the folder, as its users' will. */
export async function checkUpdate(dir: string, version: string): Promise<void> {
  await using home = await scratchFolder();
  const copy = join(home.path, "astu");
  await Deno.copyFile(join(dir, releaseName(version, Deno.build.target)), copy);
  const env = { HOME: home.path, PATH: "/usr/bin:/bin" };
  await outputOf([copy, "self-update", "--force", `--from=${dir}`], { env, clearEnv: true });
}

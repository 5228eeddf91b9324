import { resolve } from "node:path";
import { fromHome } from "../../base/absolute_path.ts";
import { decodeText } from "../../base/decode_text.ts";
import { AstuError } from "../../base/error.ts";
import { type AnsibleConfig, loadAnsibleConfig } from "../../inventory/ansible/config.ts";
import type { ProgramCheck } from "../../inventory/ansible/connection.ts";
import { isOpenToAll, isProgram, MAX_LISTING_BYTES, statIfThere } from "../../inventory/ansible/files.ts";
import type { AnsibleListing } from "../../inventory/ansible/listing.ts";
import { AnsibleInventory } from "../../inventory/ansible/read.ts";
import type { ResolveContext } from "../../resolvers/resolver.ts";
import { printable } from "../../targets/invalid_target.ts";
import { notNamed } from "../exec/named.ts";
import { STDIN } from "../file/kind.ts";
import { installedAnsible } from "./installed.ts";
import { ansible } from "./kind.ts";
import { scriptListing } from "./script.ts";

/** What each request has read, by path. A range of names asks for the same file once for each. */
const opened = new WeakMap<ResolveContext, Map<string, Promise<AnsibleInventory>>>();

/** Reads an inventory, once for each request. Only one that the user has `named` can have a program run. */
export function openAnsible(path: string, context: ResolveContext, named: boolean): Promise<AnsibleInventory> {
  const open = async () => inventoryOf(path, await contentOf(path, context, named), context, named);
  return opened.getOrInsert(context, new Map()).getOrInsertComputed(`${named} ${path}`, open);
}

/** The inventory at a path, or in the `content` that came from there. */
export function inventoryOf(
  written: string,
  content: string | AnsibleListing | undefined,
  context: ResolveContext,
  named: boolean,
): AnsibleInventory {
  const { login, env = {}, warn, knownNames } = context;
  const path = fromHome(written, env.HOME);
  const config = loadAnsibleConfig(env, Deno.cwd(), warn);
  // As with Ansible's own flags, `-l` and `-p` beat ansible.cfg, and lose to the inventory.
  const fallbacks = new Map(config.fallbacks);
  if (login.user !== undefined) fallbacks.delete("ansible_user");
  if (login.port !== undefined) fallbacks.delete("ansible_port");
  const checkProgram = programCheck(path, config, named);
  const info = statIfThere(path);
  // A pipe cannot be read a second time.
  const installed = info?.isFile || info?.isDirectory
    ? installedAnsible(path, config, context, checkProgram)
    : undefined;
  const inventory = new AnsibleInventory(path, { ...config, fallbacks }, { content, ansible: installed, checkProgram });
  knownNames.push(() => inventory.hostNames());
  return inventory;
}

async function contentOf(
  path: string,
  context: ResolveContext,
  named: boolean,
): Promise<string | AnsibleListing | undefined> {
  if (path !== STDIN) {
    const real = fromHome(path, context.env?.HOME);
    return named && isProgram(real) ? await scriptListing(real, context) : undefined;
  }
  const bytes = await context.readStdin(MAX_LISTING_BYTES);
  if (bytes.length <= MAX_LISTING_BYTES) return decodeText(bytes);
  throw new AstuError("LIMIT_EXCEEDED", "stdin is larger than the limit of 256 MiB for an inventory", {
    suggestion: "Check what is piped in.",
  });
}

/** Naming an inventory vouches for it and for the project that it is in, but not for what else lies about. */
function programCheck(path: string, { unnamedFile, unnamedFolder }: AnsibleConfig, named: boolean): ProgramCheck {
  const isForeign = unnamedFolder !== undefined &&
    (!`${resolve(path)}/`.startsWith(`${unnamedFolder}/`) || isOpenToAll(unnamedFolder));
  const refuse = (need: string, what: string, variable: string): AstuError =>
    new AstuError("PERMISSION_DENIED", printable(`${need}, and ${what} may not run a program unasked`), {
      suggestion: `If you trust it, write: ${variable} astu ...`,
    });
  return (need, file) => {
    if (!named) throw notNamed(need, ansible.format({ kind: "ansible", path }));
    if (file !== undefined && file === unnamedFile) throw refuse(need, "./ansible.cfg", "ANSIBLE_CONFIG=ansible.cfg");
    if (isForeign) throw refuse(need, "the variables in the current folder", "ANSIBLE_PLAYBOOK_DIR=.");
  };
}

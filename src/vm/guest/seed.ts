import { NAT, SEED } from "../qemu/arguments.ts";
import type { GuestKeys } from "./keys.ts";
import { identityScript, PREPARE_SCRIPT } from "./scripts.ts";

/** No other account, and none of the slow steps: an RSA key, and locales. */
const CLOUD_CONFIG = { users: [], ssh_genkeytypes: ["ed25519"], locale: false, manage_etc_hosts: false };

const NETWORK_CONFIG = {
  version: 1,
  config: [{ type: "physical", name: "eth0", mac_address: NAT.mac, subnets: [{ type: "dhcp" }] }],
};

/**
 * Writes what cloud-init's NoCloud source reads. The user data is a script, which cloud-init runs last, so the pinned
 * host key shows only when the first boot is done.
 */
export async function writeSeed(folder: string, name: string, keys: GuestKeys): Promise<void> {
  const files = {
    "meta-data": JSON.stringify({ "instance-id": crypto.randomUUID(), "local-hostname": name }),
    "vendor-data": `#cloud-config\n${JSON.stringify(CLOUD_CONFIG)}`,
    "network-config": JSON.stringify(NETWORK_CONFIG),
    "user-data": `#!/bin/sh\nset -e\numask 022${PREPARE_SCRIPT}${identityScript(name, keys)}`,
  };
  for (const [file, text] of Object.entries(files)) {
    await Deno.writeTextFile(`${folder}/${SEED}/${file}`, `${text}\n`, { mode: 0o600 });
  }
}

import { AstuError } from "../base/error.ts";
import { rewriteFile } from "./rewrite.ts";

/** Its hosts are comments, so that no command can reach a host that the user did not write. */
const EXAMPLE = `# astu's inventory. Take the # from the hosts that you need, or use 'astu inventory add'.
# 'astu inventory validate' checks the file, and 'astu inventory check' logs in to each host.

# For every host.
defaults:
  update:
    allow_reboot: false
  # A command uses a variable as {var.NAME}. A host's own beats its groups', which beat these.
  vars:
    # workers: 4

# For the hosts of a group, which -T @web picks.
groups:
  # web:
  #   vars: { workers: 16 }

hosts:
  ## One host, with its own login.
  # - name: oak
  #   address: 192.0.2.10
  #   ssh_user: ubuntu
  #   port: 2222
  #   tags: [core]
  #   vars: { rack: r7 }

  ## Twenty hosts. With no ssh_user, ssh_config decides the user and the port.
  # - name: web[01-20]
  #   address: 192.0.2.[101-120]
  #   groups: [web]

  ## With no address, the name is the address.
  # - name: db[1-2].example.com
  #   groups: [db]
`;

/** Starts an inventory with a commented example. It never replaces one. */
export function writeExample(path: string): Promise<void> {
  return rewriteFile(path, (text) => {
    if (text.trim() === "") return Promise.resolve(EXAMPLE);
    throw new AstuError("CONFIG_INVALID", `${path} already exists`, {
      suggestion: "It is as it was. To write the example elsewhere, pass --inventory FILE.",
    });
  });
}

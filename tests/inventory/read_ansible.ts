import assert from "node:assert/strict";
import { loadAnsibleConfig } from "../../src/inventory/ansible/config.ts";
import { AnsibleInventory } from "../../src/inventory/ansible/read.ts";

/** The hosts that a pattern picks. Without `env`, this machine's own ansible.cfg has no say. */
export function readAnsibleInventory(path, pattern?, env: object = { ANSIBLE_CONFIG: "/dev/null" }, cwd = "/") {
  return new AnsibleInventory(path, loadAnsibleConfig({ ...env }, cwd, assert.fail)).matching(pattern);
}

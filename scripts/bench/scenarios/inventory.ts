import assert from "node:assert/strict";
import { sandbox } from "../../../tests/support/astu.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const GROUPS = 20;
const MOST_MB = 300;

/** Listing the same hosts, each tool from its own kind of YAML file, and astu from Ansible's too. */
export const inventory: Scenario = {
  name: "inventory",
  async run({ astu, runs = 3, hosts: count = 10_000 }) {
    await using box = await sandbox({ command: [astu] });
    const hosts = Array.from({ length: count }, (_, index) => ({
      name: `host${index}`,
      address: `10.${index >> 16}.${index >> 8 & 255}.${index & 255}`,
      group: `rack${index % GROUPS}`,
    }));
    const entries = hosts.map(({ name, address, group }) =>
      `  - name: ${name}\n    address: ${address}\n    ssh_user: ops\n    port: 2222\n    groups: [${group}]\n`
    );
    const own = box.write("inventory.yml", `hosts:\n${entries.join("")}`);
    const groups = Array.from(Map.groupBy(hosts, ({ group }) => group), ([group, members]) => {
      const lines = members.map(({ name, address }) =>
        `    ${name}:\n      ansible_host: ${address}\n      ansible_user: ops\n      ansible_port: 2222\n`
      );
      return `${group}:\n  hosts:\n${lines.join("")}`;
    });
    const theirs = box.write("ansible.yml", groups.join(""));
    const listed = (names: readonly string[]): void =>
      assert.deepEqual(names.toSorted(), hosts.map(({ name }) => name).sort());
    const namesOf = (records: { name: string }[]): string[] => records.map(({ name }) => name);

    await box.astu("inventory", "validate", "--inventory", own);
    const results = await race(box, [
      {
        name: "astu inventory list",
        argv: [astu, "inventory", "list", "--inventory", own, "-o", "json"],
        verify: ({ stdout }) => listed(namesOf(JSON.parse(stdout).data.hosts)),
      },
      {
        name: "astu lookup, Ansible's file",
        argv: [astu, "lookup", "-T", `ansible:${theirs}`, "-o", "json"],
        verify: ({ stdout }) => listed(namesOf(JSON.parse(stdout).data.targets)),
      },
      {
        name: "ansible-inventory --list",
        argv: ["ansible-inventory", "-i", theirs, "--list"],
        verify: ({ stdout }) => listed(Object.keys(JSON.parse(stdout)._meta.hostvars)),
      },
    ], runs);
    return {
      method: `Listing ${
        count.toLocaleString("en")
      } hosts in ${GROUPS} groups, from YAML to JSON. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: results.slice(0, 2).flatMap(({ name, wallMs, peakMb }) => [
        { name: `${name}, against ansible-inventory`, value: wallMs / results[2].wallMs, limit: 1 / 3 },
        { name: `${name}, peak MB`, value: peakMb, limit: MOST_MB },
      ]),
    };
  },
};

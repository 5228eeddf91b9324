import assert from "node:assert/strict";
import { sandbox } from "../../../tests/support/astu.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const RACKS = 20;
const MOST_TIMES = 3;

/** The same hosts from each kind of file. They are addresses, as looking up names would cost more than any reading. */
export const sources: Scenario = {
  name: "sources",
  async run({ astu, runs = 3, hosts: count = 100_000 }) {
    await using box = await sandbox({ command: [astu] });
    const hosts = Array.from({ length: count }, (_, index) => ({
      address: `10.${index >> 16}.${index >> 8 & 255}.${index & 255}`,
      rack: `rack${index % RACKS}`,
    }));
    const racks = [...Map.groupBy(hosts, ({ rack }) => rack)]
      .map(([rack, members]) => [rack, members.map(({ address }) => address)] as const);
    const lines = (line: (host: typeof hosts[number], index: number) => string): string =>
      `${hosts.map(line).join("\n")}\n`;
    const sections = (section: (rack: string, addresses: string[]) => string): string =>
      `${racks.map(([rack, addresses]) => section(rack, addresses)).join("\n")}\n`;

    box.write("list.txt", lines(({ address }) => address));
    box.write("table.csv", `host,rack\n${lines(({ address, rack }) => `${address},${rack}`)}`);
    box.write(
      "own.yml",
      `hosts:\n${
        lines(({ address, rack }, at) => `  - name: host${at}\n    address: ${address}\n    groups: [${rack}]`)
      }`,
    );
    box.write("hosts.ini", sections((rack, all) => `[${rack}]\n${all.join("\n")}`));
    box.write("hosts.yml", sections((rack, all) => `${rack}:\n  hosts:\n    ${all.join(":\n    ")}:`));
    const groups = racks.map(([rack, all]) => [rack, { hosts: Object.fromEntries(all.map((one) => [one, null])) }]);
    box.write("hosts.json", JSON.stringify(Object.fromEntries(groups), null, 2));
    box.write("genders", lines(({ address, rack }) => `${address} compute,rack=${rack}`));
    box.write(`${box.home}/.config/clustershell/groups.conf`, "[Main]\nautodir: $CFGDIR/groups.d\n");
    box.write(
      `${box.home}/.config/clustershell/groups.d/site.yaml`,
      `site:\n${sections((rack, all) => `  ${rack}: '${all.join()}'`)}`,
    );
    box.write("ssh_config", lines(({ address }) => `Host ${address}\n  User ops`));

    const contenders = Object.entries({
      "plain list": ["-f", "list.txt"],
      CSV: ["-f", "table.csv"],
      "astu's inventory": ["-T", "@all", "--inventory", "own.yml"],
      "Ansible INI": ["-T", "ansible:hosts.ini"],
      "Ansible YAML": ["-T", "ansible:hosts.yml"],
      "Ansible JSON": ["-T", "ansible:hosts.json"],
      genders: ["-T", "genders:compute?file=./genders"],
      "ClusterShell groups": ["-T", "@site:*"],
      ssh_config: ["-T", "ssh-config:*", "--ssh-config", "ssh_config"],
    });
    const expected = hosts.map(({ address }) => address).sort();
    await box.astu("lookup", "-T", "10.0.0.1");
    const results = await race(
      box,
      contenders.map(([name, flags]) => ({
        name,
        argv: [astu, "lookup", ...flags],
        verify: ({ stdout }) => assert.deepEqual(stdout.match(/10(\.\d+){3}/g)?.sort(), expected),
      })),
      runs,
    );
    const [plain, ...others] = results;
    return {
      method: `Resolving ${count.toLocaleString("en")} addresses in ${RACKS} groups, from each kind of file. ` +
        `The median of ${runs}.`,
      results,
      baseline: plain,
      goals: others.map(({ name, wallMs }) => ({
        name: `${name}, against the plain list`,
        value: wallMs / plain.wallMs,
        limit: MOST_TIMES,
      })),
    };
  },
};

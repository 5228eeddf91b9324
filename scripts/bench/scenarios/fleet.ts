import { againstBestPeer, benchFleet, FORKING_PEERS, warmTools } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { proveHostKeysAreChecked } from "../ssh_tools.ts";

/** One short command on many hosts, with every tool. */
export const fleet: Scenario = {
  name: "fleet",
  async run({ astu, hosts = 500, runs = 3 }) {
    await using box = await benchFleet(astu, hosts);
    await proveHostKeysAreChecked(box);
    const results = await race(box, await warmTools(box, ["astu", ...FORKING_PEERS, "asyncssh", "Ansible raw"]), runs);
    return {
      method: `${hosts} hosts, one \`echo\` each. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [
        againstBestPeer(results, "cpuMs", 1 / 5),
        againstBestPeer(results, "wallMs", 0.75),
        { name: "Peak memory, in MB", value: results[0].peakMb, limit: 200 },
      ],
    };
  },
};

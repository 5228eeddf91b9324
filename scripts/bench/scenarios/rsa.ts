import { againstBestPeer, benchFleet, FORKING_PEERS, warmTools } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** The key that many people still have, whose signatures cost more than all the rest of a connection. */
export const rsa: Scenario = {
  name: "rsa",
  async run({ astu, hosts = 2000, runs = 1 }) {
    await using box = await benchFleet(astu, hosts, { keyType: "rsa" });
    const results = await race(box, await warmTools(box, ["astu", ...FORKING_PEERS]), runs);
    return {
      method: `${hosts} hosts, one \`echo\` each, with an RSA-3072 key. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [againstBestPeer(results, "cpuMs", 0.33)],
    };
  },
};

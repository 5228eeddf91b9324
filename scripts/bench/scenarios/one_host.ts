import { benchFleet, warmTools } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

export const oneHost: Scenario = {
  name: "one-host",
  async run({ astu, runs = 11 }) {
    await using box = await benchFleet(astu, 1);
    const results = await race(box, await warmTools(box, ["astu", "clush"]), runs);
    const [own, clush] = results;
    return {
      method: `One \`echo\` on one host, from start to exit. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: "Wall time, against clush", value: own.wallMs / clush.wallMs, limit: 1 }],
    };
  },
};

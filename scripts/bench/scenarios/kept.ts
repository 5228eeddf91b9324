import { benchFleet, varied, warmTools } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { proportionalMb, warmClush } from "./console.ts";

/** A second command, on connections that the first has kept. */
export const kept: Scenario = {
  name: "kept",
  async run({ astu, hosts = 500, runs = 3 }) {
    await using box = await benchFleet(astu, hosts);
    const [cold] = await warmTools(box, ["astu"]);
    const keeping = varied(cold, "astu, with kept connections", "--keep=10m");
    await race(box, [keeping], 1);
    const [timed] = await race(box, [keeping], runs);
    const { connections } = (await box.json<{ connections: { holder_pid: number }[] }>("connections")).data;
    if (connections.length !== hosts) throw new Error(`${connections.length} connections were kept`);
    const warm = { ...timed, peakMb: proportionalMb(connections[0].holder_pid) };
    await box.astu("connections", "--close");
    const clush = await warmClush(box, runs);
    return {
      method:
        `${hosts} hosts, one \`echo\` each. The median of ${runs}. CPU leaves out the holder and the masters, and ` +
        "memory is their proportional set size, with clush's own peak.",
      results: [warm, clush],
      baseline: warm,
      goals: [
        { name: "Wall time, against clush", value: warm.wallMs / clush.wallMs, limit: 0.5 },
        { name: "Memory held, against clush's", value: warm.peakMb / clush.peakMb, limit: 1 / 5 },
      ],
    };
  },
};

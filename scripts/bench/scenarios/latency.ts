import type { Fleet } from "../../../tests/support/fleet.ts";
import { againstBestPeer, benchFleet, FORKING_PEERS, warmTools } from "../bench_fleet.ts";
import { DelayRelay, routeThrough } from "../delay_relay.ts";
import { race, type Result } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const ROUND_TRIP_MS = 50;
/** So long that what a run gains by it counts its round trips. */
const COUNTING_ROUND_TRIP_MS = 450;

/** Hosts that are far away. */
export const latency: Scenario = {
  name: "latency",
  async run({ astu, hosts = 20, runs = 3 }) {
    await using box = await benchFleet(astu, hosts);
    const results = await behind(box, ROUND_TRIP_MS, ["astu", ...FORKING_PEERS], box.hosts, runs);
    const alone = (roundTrip: number) => behind(box, roundTrip, ["astu", "pssh"], box.hosts.slice(0, 1), 1);
    const [near, far] = [await alone(ROUND_TRIP_MS), await alone(COUNTING_ROUND_TRIP_MS)];
    const [own, ssh] = far.map(({ wallMs }, index) =>
      ((wallMs - near[index].wallMs) / (COUNTING_ROUND_TRIP_MS - ROUND_TRIP_MS)).toFixed(0)
    );
    return {
      method:
        `${hosts} hosts behind a relay with a ${ROUND_TRIP_MS} ms round trip. One command on one host takes astu ` +
        `${own} round trips and \`ssh\` ${ssh}, TCP's included. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [againstBestPeer(results, "wallMs", 0.8)],
    };
  },
};

async function behind(
  box: Fleet,
  roundTripMs: number,
  tools: string[],
  hosts: string[],
  runs: number,
): Promise<Result[]> {
  using relay = new DelayRelay(box.port, roundTripMs);
  routeThrough(box, relay);
  return await race(box, await warmTools(box, tools, hosts), runs);
}

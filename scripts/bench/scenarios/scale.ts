import { createHmac, randomBytes } from "node:crypto";
import type { Fleet } from "../../../tests/support/fleet.ts";
import { againstBestPeer, benchFleet, FORKING_PEERS, varied, warmTools } from "../bench_fleet.ts";
import { curveCost } from "../curve_cost.ts";
import { GO_PEER } from "../go_peer.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** What each host costs, and whether that holds with a long hashed known_hosts and with ten times the hosts. */
export const scale: Scenario = {
  name: "scale",
  async run({ astu, hosts = 2000, runs = 1 }) {
    await using box = await benchFleet(astu, 10 * hosts);
    const some = box.hosts.slice(0, hosts);
    const everyLine = Deno.readTextFileSync(box.knownHosts);
    const everyHost = box.write("every_known_host", everyLine);
    // `ssh` reads the whole file for each host, so the peers must not be given more lines than they need.
    box.write(box.knownHosts, `${everyLine.split("\n", hosts).join("\n")}\n`);

    const [own, ...peers] = await warmTools(box, ["astu", ...FORKING_PEERS, "asyncssh", GO_PEER.name], some);
    const [large] = await warmTools(box, ["astu"]);
    const results = await race(box, [
      own,
      varied(own, `astu, ${5 * hosts} hashed lines`, `--known-hosts=${hashedLines(box, some, 5 * hosts)}`),
      varied(large, `astu, ${10 * hosts} hosts`, `--known-hosts=${everyHost}`),
      ...peers,
    ], runs);
    const [plain, hashed, tenfold] = results;
    const [each, floor] = [plain.cpuMs / hosts, curveCost()];
    const againstGo = plain.cpuMs / results.find(({ name }) => name === GO_PEER.name)!.cpuMs;
    return {
      method: `${hosts} hosts, one \`echo\` each. astu takes ${each.toFixed(2)} ms of CPU a host, which is ` +
        `${(each / floor).toFixed(1)} times the ${floor.toFixed(2)} ms of the four curve operations, and ${
          againstGo.toFixed(2)
        } times what a bare client in Go takes. The median of ${runs}.`,
      results,
      baseline: plain,
      goals: [
        againstBestPeer(results, "cpuMs", 1 / 15),
        { name: "CPU with hashed lines, against the plain run", value: hashed.cpuMs / plain.cpuMs, limit: 1.2 },
        { name: "CPU with ten times the hosts, against the plain run", value: tenfold.cpuMs / plain.cpuMs, limit: 11 },
        { name: "Peak memory with ten times the hosts, in MB", value: tenfold.peakMb, limit: 400 },
      ],
    };
  },
};

/** A known_hosts of hashed lines, in random order. The hosts share the one server's key, and the others each have their own. */
function hashedLines(box: Fleet, hosts: readonly string[], count: number): string {
  const [type, base64] = box.hostKey.split(" ");
  const otherKey = (): string =>
    Uint8Array.from([...Uint8Array.fromBase64(base64).slice(0, -32), ...randomBytes(32)]).toBase64();
  const lines = Array.from({ length: count }, (_, index) => {
    const salt = randomBytes(20);
    const hash = createHmac("sha1", salt).update(`[${hosts[index] ?? `other${index}`}]:${box.port}`).digest("base64");
    return `|1|${salt.toString("base64")}|${hash} ${type} ${index < hosts.length ? base64 : otherKey()}\n`;
  });
  return box.write("hashed_known_hosts", lines.sort().join(""));
}

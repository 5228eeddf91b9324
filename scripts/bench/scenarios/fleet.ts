import { startFleet } from "../../../tests/support/fleet.ts";
import { best, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { KEY_EXCHANGE, proveHostKeysAreChecked, sshTools } from "../ssh_tools.ts";

const CONCURRENCY = 64;

/** One short command on many hosts. */
export const fleet: Scenario = {
  name: "fleet",
  async run({ astu, hosts = 500, runs = 3 }) {
    await using box = await startFleet(hosts, { command: [astu], sshdConfig: [`KexAlgorithms ${KEY_EXCHANGE}`] });
    await proveHostKeysAreChecked(box);
    // A first run fills each tool's caches.
    await race(box, sshTools(box, box.hosts.slice(0, 1), CONCURRENCY), 1);

    const results = await race(box, sshTools(box, box.hosts, CONCURRENCY), runs);
    const [own, ...peers] = results;
    const [lightest, fastest] = [best(peers, "cpuMs"), best(peers, "wallMs")];
    return {
      method: `${hosts} hosts, ${CONCURRENCY} at once, one \`echo\` each, with ${KEY_EXCHANGE}, an ed25519 key and ` +
        `host keys checked. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [
        { name: `CPU, against ${lightest.name}`, value: own.cpuMs / lightest.cpuMs, limit: 1 / 5 },
        { name: `Wall time, against ${fastest.name}`, value: own.wallMs / fastest.wallMs, limit: 0.75 },
        { name: "Peak memory, in MB", value: own.peakMb, limit: 200 },
      ],
    };
  },
};

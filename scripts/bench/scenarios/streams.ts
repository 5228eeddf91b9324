import assert from "node:assert/strict";
import { startFleet } from "../../../tests/support/fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const STDIN_BYTES = 200e6;
const OUTPUT_BYTES = 50e6;

/** Much data in each direction, to show that memory does not follow it. */
export const streams: Scenario = {
  name: "streams",
  async run({ astu, hosts = 20, runs = 1 }) {
    await using box = await startFleet(hosts, { command: [astu] });
    const sh = async (script: string): Promise<string> => (await box.exec(["sh", "-c", script, astu])).stdout;
    const sum = await sh(`head -c ${STDIN_BYTES} /dev/urandom | tee input | cksum`);
    const run = [astu, "run", "-T", box.hosts.join(), `--confirm=${hosts}`, "--timeout=0"];
    const slowFirst = `case $SSH_CONNECTION in *" ${box.hosts[0]} "*) sleep 15;; esac; cksum`;

    const results = await race(box, [{
      name: "astu, stdin",
      argv: ["sh", "-c", 'exec "$@" <input', "sh", ...run, slowFirst],
      verify: async () => assert.deepEqual((await box.tasks()).map(({ stdout }) => stdout), box.hosts.map(() => sum)),
    }, {
      name: "astu, output",
      argv: [...run, `head -c ${OUTPUT_BYTES} /dev/urandom`],
      verify: async () => assert.equal(Number(await sh('"$0" output --raw | wc -c')), hosts * OUTPUT_BYTES),
    }], runs);
    return {
      method:
        `200 MB of stdin to ${hosts} hosts, one of which reads nothing for 15 s; then 50 MB of random output from ` +
        `each. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: results.map(({ name, peakMb }) => ({ name: `${name}: peak memory, in MB`, value: peakMb, limit: 400 })),
    };
  },
};

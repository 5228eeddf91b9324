import assert from "node:assert/strict";
import { benchFleet } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const BYTES = 300e6;

/** Much output from one host. It is random, so that neither compression nor an earlier run can spare any work. */
export const bulk: Scenario = {
  name: "bulk",
  async run({ astu, runs = 3 }) {
    await using box = await benchFleet(astu, 1);
    const sh = async (script: string): Promise<string> => (await box.exec(["sh", "-c", script, astu])).stdout;
    const sum = await sh(`head -c ${BYTES} /dev/urandom | tee source | cksum`);
    const [host, command] = [box.hosts[0], `cat ${box.dir}/source`];
    await box.astu("run", "-T", host, "--confirm=1", "true");
    const results = await race(box, [{
      name: "astu",
      argv: [astu, "run", "-T", host, "--confirm=1", "--max-output=0", command],
      verify: async () => assert.equal(await sh('"$0" output --raw | cksum; rm -r "$ASTU_DATA_DIR"'), sum),
    }, {
      name: "ssh to a file",
      argv: ["sh", "-c", 'exec ssh "$@" >copy', "sh", "-F", box.sshConfig, host, command],
      verify: async () => assert.equal(await sh("cksum <copy; rm copy"), sum),
    }], runs);
    const [own, ssh] = results;
    return {
      method: `300 MB of random output from one host, stored. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: "Wall time, against ssh", value: own.wallMs / ssh.wallMs, limit: 1.25 }],
    };
  },
};

import assert from "node:assert/strict";
import { counted, tally } from "../../../tests/support/tally.ts";
import { until } from "../../../tests/support/wait.ts";
import { benchFleet } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** Thousands of connections open at one moment: no command can end until every one has begun. */
export const held: Scenario = {
  name: "held",
  async run({ astu, hosts = 5000 }) {
    await using box = await benchFleet(astu, hosts, { sshdConfig: ["LoginGraceTime 0"] });
    using gate = Deno.openSync(box.write("gate", ""));
    gate.lockSync(true);
    const flags = [`--confirm=${hosts}`, `--concurrency=${hosts}`, "--timeout=0", "--connect-timeout=0"];
    const command = `${counted(box)} exec flock -s ${box.dir}/gate true`;
    const [results] = await Promise.all([
      race(box, [{
        name: "astu",
        argv: [astu, "run", "-f", box.write("hosts", box.hosts.join("\n")), ...flags, command],
        verify: async () => assert.equal((await box.tasks("--status=complete")).length, hosts),
      }], 1),
      until(() => tally(box).length === hosts, { timeoutMs: 600_000 }).finally(() => gate.unlockSync()),
    ]);
    return {
      method: `${hosts} connections, all open at one moment, and all complete.`,
      results,
      baseline: results[0],
      goals: [{ name: "Peak memory, in MB", value: results[0].peakMb, limit: 1000 }],
    };
  },
};

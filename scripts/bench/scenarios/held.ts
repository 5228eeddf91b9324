import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { startSshd } from "../../../tests/support/sshd.ts";
import { counted, tally } from "../../../tests/support/tally.ts";
import { until } from "../../../tests/support/wait.ts";
import { benchFleet } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** sshd listens with a backlog of 128, and the kernel resets some of a larger burst. */
const HOSTS_FOR_A_SERVER = 100;

/** Thousands of connections open at one moment: no command can end until every one has begun. */
export const held: Scenario = {
  name: "held",
  async run({ astu, hosts = 5000 }) {
    await using box = await benchFleet(astu, hosts, { sshdConfig: ["LoginGraceTime 0"] });
    const config = Deno.readTextFileSync(join(dirname(box.sshdLog), "sshd_config")).split("\n")
      .filter((line) => !/^(Port|ListenAddress) /.test(line));
    const targets: string[] = [];
    for (let first = 0; first < hosts; first += HOSTS_FOR_A_SERVER) {
      const { port } = box.resources.use(await startSshd(Deno.makeTempDirSync({ dir: box.root }), config));
      targets.push(...box.hosts.slice(first, first + HOSTS_FOR_A_SERVER).map((host) => `${host}:${port}`));
    }
    box.write(box.knownHosts, targets.map((target) => `[${target.replace(":", "]:")} ${box.hostKey}\n`).join(""));
    using gate = Deno.openSync(box.write("gate", ""));
    gate.lockSync(true);
    const flags = [`--confirm=${hosts}`, `--concurrency=${hosts}`, "--timeout=0", "--connect-timeout=0"];
    const command = `${counted(box)} exec flock -s ${box.dir}/gate true`;
    const [results] = await Promise.all([
      race(box, [{
        name: "astu",
        argv: [astu, "run", "-f", box.write("hosts", targets.join("\n")), ...flags, command],
        verify: async () => assert.equal((await box.tasks("--status=complete")).length, hosts),
      }], 1),
      until(() => tally(box).length === hosts, { timeoutMs: 300_000 }).finally(() => gate.unlockSync()),
    ]);
    return {
      method: `${hosts} connections, all open at one moment, and all complete.`,
      results,
      baseline: results[0],
      goals: [{ name: "Peak memory, in MB", value: results[0].peakMb, limit: 1000 }],
    };
  },
};

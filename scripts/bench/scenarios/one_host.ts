import { benchFleet, warmTools } from "../bench_fleet.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { COMMAND } from "../ssh_tools.ts";

export const oneHost: Scenario = {
  name: "one-host",
  async run({ astu, runs = 11 }) {
    await using box = await benchFleet(astu, 1);
    const [host] = box.hosts;
    const plain: Contender = {
      name: "ssh",
      argv: ["ssh", "-F", box.sshConfig, "-o", "BatchMode=yes", "-o", "StrictHostKeyChecking=yes", host, COMMAND],
      verify({ stdout }) {
        if (stdout.split(" ")[2] !== host) throw new Error("the answer is not the host's");
      },
    };
    const results = await race(box, [...await warmTools(box, ["astu", "clush"]), plain], runs);
    const [own, clush, ssh] = results;
    return {
      method: `One \`echo\` on one host, from start to exit. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: "Wall time, against clush", value: own.wallMs / clush.wallMs, limit: 1 }, {
        name: "Wall time, against ssh",
        value: own.wallMs / ssh.wallMs,
        limit: 1.1,
      }],
    };
  },
};

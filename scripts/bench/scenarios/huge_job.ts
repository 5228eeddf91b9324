import assert from "node:assert/strict";
import { sandbox } from "../../../tests/support/astu.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const PLUGIN = `export const echo = {
  scheme: "x-echo",
  open: ({ name }) => ({
    async exec(_command, io) {
      await io.stdout(new TextEncoder().encode(name + "\\n"));
      return 0;
    },
  }),
};`;

/** Whether planning, the engine and the store grow in step with a job. `scale` has the cost of SSH. */
export const hugeJob: Scenario = {
  name: "huge-job",
  async run({ astu, hosts = 20_000, runs = 1 }) {
    await using box = await sandbox({ command: [astu] });
    const plugin = box.write("echo.js", PLUGIN);
    const contenders = [hosts, 5 * hosts].map((count) => {
      const names = Array.from({ length: count }, (_, index) => `h${index}`);
      const list = box.write(`list${count}`, names.map((name) => `x-echo://${name}\n`).join(""));
      return {
        name: `${count} hosts`,
        argv: [astu, "run", "--plugin", plugin, "-f", list, `--confirm=${count}`, "true"] as const,
        async verify() {
          const { stdout } = await box.astu("output", "stdout", "-o", "jsonl");
          assert.deepEqual(stdout.trim().split("\n").map((line) => JSON.parse(line).stdout.trim()), names);
          Deno.removeSync(box.dataDir, { recursive: true });
        },
      };
    });
    const results = await race(box, contenders, runs);
    const [small, large] = results;
    return {
      method: `One job through a plug-in that answers at once with its host's name. The median of ${runs}.`,
      results,
      baseline: small,
      goals: [
        { name: "CPU with five times the hosts", value: large.cpuMs / small.cpuMs, limit: 5.5 },
        { name: "Peak memory, in MB", value: large.peakMb, limit: 500 },
      ],
    };
  },
};

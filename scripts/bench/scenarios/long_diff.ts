import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import { DataFolder } from "../../../src/store/data_folder.ts";
import { openStore } from "../../../src/store/store.ts";
import { sandbox } from "../../../tests/support/astu.ts";
import { storeJob } from "../../../tests/support/stored_job.ts";
import { race, type Result } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** The worst for a diff: long outputs that have all their lines in common, and no order. */
export const longDiff: Scenario = {
  name: "long-diff",
  async run({ astu, hosts = 20, runs = 1 }) {
    const results: Result[] = [];
    for (const lines of [90_000, 900_000]) {
      await using box = await sandbox({ command: [astu] });
      {
        using store = openStore(new DataFolder(box.dataDir));
        storeJob(store, Array.from({ length: hosts }, (_, at) => ({ host: `h${at}`, pieces: shuffled(lines) })));
      }
      results.push(
        ...await race(box, [{
          name: `${lines} lines`,
          argv: [astu, "diff"],
          verify: ({ stdout }) => assert.match(stdout, new RegExp(`baseline, in ${hosts - 1} ways`)),
        }], runs),
      );
    }
    const [short, long] = results;
    return {
      method: `\`diff\` of ${hosts} outputs of shuffled lines. The median of ${runs}.`,
      results,
      baseline: short,
      goals: [
        { name: "CPU with ten times the lines", value: long.cpuMs / short.cpuMs, limit: 11 },
        { name: "Peak memory, in MB", value: long.peakMb, limit: 400 },
      ],
    };
  },
};

/** In pieces of about the size that a host sends. */
function shuffled(count: number): string[] {
  const lines = Array.from({ length: count }, (_, index) => index + 1);
  for (let at = count - 1; at > 0; at--) {
    const other = randomInt(at + 1);
    [lines[at], lines[other]] = [lines[other], lines[at]];
  }
  return Array.from({ length: count / 5000 }, (_, at) => `${lines.slice(at * 5000, (at + 1) * 5000).join("\n")}\n`);
}

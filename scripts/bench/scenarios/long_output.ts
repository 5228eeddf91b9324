import assert from "node:assert/strict";
import { DataFolder } from "../../../src/store/data_folder.ts";
import { openStore } from "../../../src/store/store.ts";
import { FORMATS } from "../../../src/views/formats/view.ts";
import { type Outcome, sandbox } from "../../../tests/support/astu.ts";
import { storeJob } from "../../../tests/support/stored_job.ts";
import { race, type Result } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const MEGABYTE = 1e6;
/** Each is cut by the default limit, and at a place of its own, so that no two are the same. */
const YES = Array.from({ length: 10 }, (_, index) => Array(70 + index).fill("y\n".repeat(MEGABYTE / 2)));
const JOBS = [
  { name: "60 MB of NULs", outputs: [Array(60).fill(new Uint8Array(MEGABYTE))], least: 60 * MEGABYTE },
  { name: "ten of yes", outputs: YES, least: 10 * (64 << 20) },
];

/** Piping outputs that are far longer than a screen. */
export const longOutput: Scenario = {
  name: "long-output",
  async run({ astu, runs = 1 }) {
    const results: Result[] = [];
    for (const { name, outputs, least } of JOBS) {
      await using box = await sandbox({ command: [astu] });
      {
        using store = openStore(new DataFolder(box.dataDir));
        storeJob(store, outputs.map((pieces, index) => ({ host: `h${index}`, pieces })), { maxOutput: 64 << 20 });
      }
      const contenders = ["output", "freq"].flatMap((command) =>
        FORMATS.map((format) => ({
          name: `${command} -o ${format}, ${name}`,
          argv: ["bash", "-c", 'set -o pipefail; "$@" | wc -c', "bash", astu, command, "-o", format] as const,
          verify: ({ stdout }: Outcome) => assert.ok(Number(stdout) > least),
        }))
      );
      results.push(...await race(box, contenders, runs));
    }
    return {
      method: `\`output\` and \`freq\` into a pipe, in every format. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [{ name: "Peak memory, in MB", value: Math.max(...results.map(({ peakMb }) => peakMb)), limit: 300 }],
    };
  },
};

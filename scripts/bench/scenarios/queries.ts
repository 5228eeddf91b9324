import assert from "node:assert/strict";
import { sandbox } from "../../../tests/support/astu.ts";
import { storeJob } from "../../../tests/support/stored_job.ts";
import { DataFolder } from "../../../src/store/data_folder.ts";
import { openStore } from "../../../src/store/store.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const SIZES = [10, 100_000];

/** Each question, the most that the large job may cost over the small, and how many rows answer it. */
const QUESTIONS:
  readonly (readonly [words: string[], limit: number, rows: RegExp, count: (tasks: number) => number])[] = [
    [["freq"], 5, /\| kernel 6\.\d /g, () => 6],
    [["tasks"], 15, /\| complete/g, (tasks) => tasks],
    [["output", "--contains", "6.9"], 5, /\| kernel 6\.9 /g, () => 1],
    [["output", "-T", "h7"], 5, /\| kernel 6\.9 /g, () => 1],
  ];

/** Whether answers stay quick as a job grows. The results are stored by the engine's own recorder, with no hosts. */
export const queries: Scenario = {
  name: "queries",
  async run({ astu, runs = 7 }) {
    await using box = await sandbox({ command: [astu] });
    for (const size of SIZES) {
      using store = openStore(new DataFolder(`${box.dir}/${size}`));
      const said = (index: number): string => `kernel 6.${index === 6 ? 9 : index % 5}\n`;
      storeJob(store, Array.from({ length: size }, (_, index) => ({ host: `h${index + 1}`, pieces: [said(index)] })));
    }
    const contenders = QUESTIONS.flatMap(([words, , rows, count]) =>
      SIZES.map((size): Contender => ({
        name: `${words.join(" ")}, ${size} tasks`,
        argv: [astu, "--data-dir", String(size), ...words],
        verify: ({ stdout }) => assert.equal(stdout.match(rows)?.length, count(size)),
      }))
    );
    await race(box, contenders, 1);
    const results = await race(box, contenders, runs);
    return {
      method: `Jobs of 10 and of 100,000 tasks, with six different outputs, piped. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: QUESTIONS.map(([words, limit], index) => ({
        name: `${words.join(" ")}, the large job against the small`,
        value: results[2 * index + 1].wallMs / results[2 * index].wallMs,
        limit,
      })),
    };
  },
};

import assert from "node:assert/strict";
import { DataFolder } from "../../../src/store/data_folder.ts";
import { openStore } from "../../../src/store/store.ts";
import { sandbox } from "../../../tests/support/astu.ts";
import { storeJob } from "../../../tests/support/stored_job.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const LINES = 1000;
const VARIANTS = 20;

/** Finding who differs in long outputs, such as each host's list of packages. */
export const compare: Scenario = {
  name: "compare",
  async run({ astu, hosts = 2000, runs = 1 }) {
    await using box = await sandbox({ command: [astu] });
    const outputs = Array.from(
      { length: VARIANTS },
      (_, variant) =>
        Array.from(
          { length: LINES },
          (_, line) => `ii  package-${line}  ${line === variant * 40 ? "2.0" : "1.0"}  amd64\n`,
        ),
    );
    const said = Array.from(
      { length: hosts },
      (_, index) => ({ host: `h${index + 1}`, lines: outputs[index % VARIANTS] }),
    );
    box.write("lines", said.map(({ host, lines }) => lines.map((line) => `${host}: ${line}`).join("")).join(""));
    {
      using store = openStore(new DataFolder(box.dataDir));
      storeJob(store, said.map(({ host, lines }) => ({ host, pieces: [lines.join("")] })));
    }
    const finds = (pattern: RegExp, count: number) => ({ stdout }: { stdout: string }) =>
      assert.equal(stdout.match(pattern)?.length, count);
    const own = [
      { name: "astu diff", argv: [astu, "diff"], verify: finds(/^\+ii .* 2\.0 /gm, VARIANTS - 1) },
      {
        name: "astu freq --by-line",
        argv: [astu, "freq", "--by-line", "--who"],
        verify: finds(/ 2\.0 .*\| 5% /g, VARIANTS),
      },
    ];
    await race(box, own, 1);
    const clubak = {
      name: "clubak -b",
      argv: ["sh", "-c", "exec clubak -b <lines"],
      verify: finds(/ 2\.0 /g, VARIANTS),
    };
    const results = await race(box, [...own, clubak], runs);
    return {
      method:
        `${hosts} tasks of ${LINES} lines each, in ${VARIANTS} variants. astu reads its store, and clubak the same ` +
        `lines from a file. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: results.slice(0, 2).flatMap(({ name, wallMs, peakMb }) => [
        { name: `${name}: wall time, against clubak`, value: wallMs / results[2].wallMs, limit: 1 / 5 },
        { name: `${name}: peak memory, in MB`, value: peakMb, limit: 300 },
      ]),
    };
  },
};

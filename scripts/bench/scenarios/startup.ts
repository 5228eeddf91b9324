import assert from "node:assert/strict";
import { sandbox } from "../../../tests/support/astu.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** The commands that people run between jobs, against the least that any Deno program can take. */
export const startup: Scenario = {
  name: "startup",
  async run({ astu, runs = 21 }) {
    await using box = await sandbox({ command: [astu] });
    const job = await box.astu("run", "--confirm=1", "echo seeded");
    assert.equal(job.code, 0, job.stderr);

    const printing = (expected: RegExp, ...args: string[]): Contender => ({
      name: `astu ${args[0]}`,
      argv: [astu, ...args],
      verify: ({ stdout }) => assert.match(stdout, expected),
    });
    const contenders: Contender[] = [
      {
        name: "empty Deno script",
        argv: [Deno.execPath(), "run", "--no-config", box.write("empty.js", "")],
        verify: ({ stdout, stderr }) => assert.equal(stdout + stderr, ""),
      },
      printing(/\blookup\b/, "--help"),
      printing(/^(ip:\/\/127\.0\.1\.\d+\n){10}$/, "lookup", "-T", "127.0.1.[1-10]"),
      printing(/\| seeded +\| 1 /, "freq"),
    ];
    // The first run fills V8's code cache.
    await race(box, contenders, 1);

    const results = await race(box, contenders, runs);
    const [empty, ...commands] = results;
    return {
      method: `From start to exit, with warm caches. The median of ${runs}.`,
      results,
      baseline: empty,
      goals: commands.map(({ name, wallMs }) => ({
        name: `${name}, against an ${empty.name}`,
        value: wallMs / empty.wallMs,
        limit: 4,
      })),
    };
  },
};

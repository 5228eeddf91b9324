import assert from "node:assert/strict";
import { type Outcome, sandbox } from "../../../tests/support/astu.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const RANGE = "n[1-1000000]";
const FOLDED = "n[1-100000]";

/** Expanding and folding names. `ssh://` keeps astu from looking each one up, which nodeset does not do either. */
export const ranges: Scenario = {
  name: "ranges",
  async run({ astu, runs = 3 }) {
    await using box = await sandbox({ command: [astu] });
    // 7919 is prime, so this is every number once, out of order.
    const names = Array.from({ length: 100_000 }, (_, index) => `n${index * 7919 % 100_000 + 1}`);
    const expanded = ({ stdout }: Outcome): void => {
      const hosts = stdout.replaceAll("ssh://", "").trim().split(/\s/);
      assert.deepEqual([new Set(hosts).size, hosts[0], hosts.at(-1)], [1e6, "n1", "n1000000"]);
    };
    const folded = ({ stdout }: Outcome): void => assert.equal(stdout.replace("ssh://", ""), `${FOLDED}\n`);
    await box.astu("lookup", "--fold", "-T", "ssh://n1");
    const results = await race(box, [
      { name: "astu, expand", argv: [astu, "lookup", "-T", `ssh://${RANGE}`], verify: expanded },
      { name: "nodeset, expand", argv: ["nodeset", "-e", RANGE], verify: expanded },
      {
        name: "astu, fold",
        argv: [astu, "lookup", "--fold", "-f", "-"],
        options: { stdin: names.map((name) => `ssh://${name}\n`).join("") },
        verify: folded,
      },
      { name: "nodeset, fold", argv: ["nodeset", "-f"], options: { stdin: `${names.join("\n")}\n` }, verify: folded },
    ], runs);
    const goal = (name: string, at: number) => ({
      name,
      value: results[at].wallMs / results[at + 1].wallMs,
      limit: 1 / 3,
    });
    return {
      method: `Expanding a million names, and folding 100,000 that are out of order. The median of ${runs}.`,
      results,
      baseline: results[0],
      goals: [goal("Expanding, against nodeset", 0), goal("Folding, against nodeset", 2)],
    };
  },
};

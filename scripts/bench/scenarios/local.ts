import assert from "node:assert/strict";
import { type Outcome, type Sandbox, sandbox } from "../../../tests/support/astu.ts";
import type { Argv } from "../../process.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** Many short commands on this machine, 4 at once. */
export const local: Scenario = {
  name: "local",
  async run({ astu, runs = 3 }) {
    await using box = await sandbox({ command: [astu] });
    const results = await race(box, [
      ...against(box, 2000, "GNU parallel", ["parallel", "-j4", "echo {}"]),
      ...against(box, 5000, "xargs", ["xargs", "-P4", "-n1", "echo"]),
    ], runs);
    const [few, parallel, many, xargs] = results;
    return {
      method: `Local tasks, 4 at once, one \`echo\` each. The median of ${runs}.`,
      results,
      baseline: few,
      goals: [
        { name: "Wall time, against GNU parallel", value: few.wallMs / parallel.wallMs, limit: 0.5 },
        { name: "Wall time, against xargs", value: many.wallMs / xargs.wallMs, limit: 2.5 },
      ],
    };
  },
};

function against(box: Sandbox, tasks: number, peer: string, argv: Argv): Contender[] {
  const numbers = Array.from({ length: tasks }, (_, index) => index + 1);
  const options = { stdin: `${numbers.join("\n")}\n` };
  const printed = ({ stdout }: Outcome): void =>
    assert.deepEqual(stdout.trim().split("\n").map(Number).sort((a, b) => a - b), numbers);
  return [{
    name: `astu, ${tasks} tasks`,
    argv: [...box.command, "run", "--confirm=1", "--concurrency=4", "echo {param}"],
    options,
    verify: async () => printed(await box.astu("output", "--raw")),
  }, { name: `${peer}, ${tasks} tasks`, argv, options, verify: printed }];
}

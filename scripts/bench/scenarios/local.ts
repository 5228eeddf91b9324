import assert from "node:assert/strict";
import { type Outcome, type Sandbox, sandbox } from "../../../tests/support/astu.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** Many short commands on this machine, 4 at once. */
export function localTools(box: Sandbox, tasks: number): Record<"astu" | "parallel" | "xargs", Contender> {
  const numbers = Array.from({ length: tasks }, (_, index) => index + 1);
  const options = { stdin: `${numbers.join("\n")}\n` };
  const printed = ({ stdout }: Outcome): void =>
    assert.deepEqual(stdout.trim().split("\n").map(Number).sort((a, b) => a - b), numbers);
  return {
    astu: {
      name: "astu",
      argv: [...box.command, "run", "--confirm=1", "--concurrency=4", "echo {param}"],
      options,
      verify: async () => printed(await box.astu("output", "--raw")),
    },
    parallel: { name: "GNU parallel", argv: ["parallel", "-j4", "echo {}"], options, verify: printed },
    xargs: { name: "xargs", argv: ["xargs", "-P4", "-n1", "echo"], options, verify: printed },
  };
}

export const local: Scenario = {
  name: "local",
  async run({ astu, hosts: tasks = 2000, runs = 3 }) {
    await using box = await sandbox({ command: [astu] });
    const tools = localTools(box, tasks);
    const results = await race(box, [tools.astu, tools.parallel], runs);
    const [own, peer] = results;
    return {
      method: `${tasks} local tasks, 4 at once, one \`echo\` each. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: `Wall time, against ${peer.name}`, value: own.wallMs / peer.wallMs, limit: 0.5 }],
    };
  },
};

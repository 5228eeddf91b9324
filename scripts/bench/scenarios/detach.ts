import { setTimeout as sleep } from "node:timers/promises";
import type { Fleet } from "../../../tests/support/fleet.ts";
import { until } from "../../../tests/support/wait.ts";
import { benchFleet, warmTools } from "../bench_fleet.ts";
import { shareOfCore } from "../measure.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

const QUIET_SECONDS = 30;

/** What it costs to leave commands on their hosts and fetch them later, and to sit and watch them. */
export const detach: Scenario = {
  name: "detach",
  async run({ astu, hosts = 500, runs = 3 }) {
    await using box = await benchFleet(astu, hosts);
    const [plain] = await warmTools(box, ["astu"]);
    const argv = ["sh", "-c", '"$@" --detach 2>/dev/null && "$1" wait', "sh", ...plain.argv];
    const results = await race(box, [plain, { ...plain, name: "astu --detach, then wait", argv }], runs);
    const [base, detached] = results;
    return {
      method: `${hosts} hosts, one \`echo\` each. The median of ${runs}. Then ${QUIET_SECONDS} s of quiet tasks.`,
      results,
      baseline: base,
      goals: [
        { name: "Wall time, against a plain run", value: detached.wallMs / base.wallMs, limit: 3 },
        { name: "CPU, against a plain run", value: detached.cpuMs / base.cpuMs, limit: 3 },
        { name: "Following quiet tasks, in % of a core", value: await followingCost(box), limit: 2 },
      ],
    };
  },
};

async function followingCost(box: Fleet): Promise<number> {
  const confirm = `--confirm=${box.hosts.length}`;
  const started = await box.astu("run", "-T", box.hosts.join(), confirm, "--detach", "echo up; exec sleep 600");
  if (started.code !== 0) throw new Error(`the tasks did not start: ${started.stderr}`);
  const attach = box.start([...box.command, "attach"]);
  let lines = 0;
  attach.stdout.pipeTo(new WritableStream({ write: (chunk) => void (lines += chunk.filter((b) => b === 10).length) }));
  await until(() => lines === box.hosts.length, { timeoutMs: 300_000 });
  await sleep(5000);
  const share = await shareOfCore(attach.pid, QUIET_SECONDS);
  const { code, stderr } = await box.astu("cancel", confirm);
  if (code !== 0) throw new Error(`the tasks did not end: ${stderr}`);
  await attach.status;
  return share;
}

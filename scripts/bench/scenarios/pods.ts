import assert from "node:assert/strict";
import { openCluster } from "../../../tests/support/cluster.ts";
import { CONCURRENCY } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";

/** One short command in each of many pods. */
export const pods: Scenario = {
  name: "pods",
  async run({ astu, hosts = 100, runs = 3 }) {
    await using cluster = await openCluster({ command: [astu] });
    const { box } = cluster;
    const names = Array.from({ length: hosts }, (_, index) => `pod-${index + 1}`);
    await cluster.startPods(...names);
    await cluster.kubectl("label", "pods", "--all", "app=bench");
    // The packed form unpacks itself on first use, and kubectl fills its cache of the API's kinds.
    await box.astu("--version");
    await box.exec(["kubectl", "exec", names[0], "--", "true"]);

    const answered = (stdout: string): void => assert.deepEqual(stdout.trim().split("\n").sort(), names.toSorted());
    const targets = `k8s:${cluster.namespace}/?selector=app=bench`;
    const results = await race(box, [{
      name: "astu",
      argv: [astu, "run", "-T", targets, `--confirm=${hosts}`, `--concurrency=${CONCURRENCY}`, "hostname"],
      verify: async () => answered((await box.astu("output", "--raw")).stdout),
    }, {
      name: "kubectl exec under xargs",
      argv: ["xargs", `-P${CONCURRENCY}`, "-I{}", "kubectl", "exec", "{}", "--", "sh", "-c", "hostname"],
      options: { stdin: `${names.join("\n")}\n` },
      verify: ({ stdout }) => answered(stdout),
    }], runs);
    const [own, kubectl] = results;
    return {
      method: `${hosts} pods on one node, one \`hostname\` each through \`sh\`. astu finds them by a label, and ` +
        `kubectl is given their names. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [
        { name: "Wall time, against kubectl exec", value: own.wallMs / kubectl.wallMs, limit: 0.5 },
        { name: "Peak memory, in MB", value: own.peakMb, limit: 250 },
      ],
    };
  },
};

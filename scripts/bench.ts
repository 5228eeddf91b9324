/** `deno task bench [SCENARIO...] [--runs N] [--hosts N] [--chart FILE]`: prints Markdown, and exits 1 on a miss. */
import { parseArgs } from "node:util";
import { CONCURRENCY } from "./bench/bench_fleet.ts";
import { chart } from "./bench/chart.ts";
import { buildGoPeer } from "./bench/go_peer.ts";
import { describeMachine, isMet, report } from "./bench/report.ts";
import type { Scenario } from "./bench/scenario.ts";
import { bulk } from "./bench/scenarios/bulk.ts";
import { compare } from "./bench/scenarios/compare.ts";
import { consoleLines } from "./bench/scenarios/console.ts";
import { detach } from "./bench/scenarios/detach.ts";
import { fleet } from "./bench/scenarios/fleet.ts";
import { held } from "./bench/scenarios/held.ts";
import { hugeJob } from "./bench/scenarios/huge_job.ts";
import { inventory } from "./bench/scenarios/inventory.ts";
import { jump } from "./bench/scenarios/jump.ts";
import { kept } from "./bench/scenarios/kept.ts";
import { latency } from "./bench/scenarios/latency.ts";
import { local } from "./bench/scenarios/local.ts";
import { longDiff } from "./bench/scenarios/long_diff.ts";
import { longOutput } from "./bench/scenarios/long_output.ts";
import { oneHost } from "./bench/scenarios/one_host.ts";
import { pods } from "./bench/scenarios/pods.ts";
import { project } from "./bench/scenarios/project.ts";
import { push } from "./bench/scenarios/push.ts";
import { pushTree } from "./bench/scenarios/push_tree.ts";
import { queries } from "./bench/scenarios/queries.ts";
import { ranges } from "./bench/scenarios/ranges.ts";
import { rsa } from "./bench/scenarios/rsa.ts";
import { scale } from "./bench/scenarios/scale.ts";
import { server } from "./bench/scenarios/server.ts";
import { sources } from "./bench/scenarios/sources.ts";
import { startup } from "./bench/scenarios/startup.ts";
import { streams } from "./bench/scenarios/streams.ts";
import { threads } from "./bench/scenarios/threads.ts";
import { vm } from "./bench/scenarios/vm.ts";
import { KEY_EXCHANGE, PEER_PROGRAMS } from "./bench/ssh_tools.ts";
import { insideLab, runInLab } from "./lab/enter.ts";
import { setUp } from "./lab/set_up.ts";
import { runAttached } from "./process.ts";
import { fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";

const SCENARIOS: readonly Scenario[] = [
  startup,
  oneHost,
  fleet,
  scale,
  rsa,
  threads,
  latency,
  jump,
  held,
  kept,
  consoleLines,
  detach,
  bulk,
  streams,
  push,
  pushTree,
  project,
  pods,
  vm,
  server,
  local,
  ranges,
  inventory,
  sources,
  queries,
  compare,
  longOutput,
  longDiff,
  hugeJob,
];

function findScenario(name: string): Scenario {
  const scenario = SCENARIOS.find((candidate) => candidate.name === name);
  if (!scenario) throw new Error(`no scenario is called ${name}; there are ${SCENARIOS.map((s) => s.name).join(", ")}`);
  return scenario;
}

function count(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`${flag} takes a whole number above 0, not "${text}"`);
  return Number(text);
}

function script(path: string): string[] {
  return [Deno.execPath(), "run", "--allow-all", fromRoot(path)];
}

await runMain(async () => {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: { runs: { type: "string" }, hosts: { type: "string" }, chart: { type: "string" } },
  });
  const scenarios = positionals.length > 0 ? positionals.map(findScenario) : SCENARIOS;
  const astu = fromRoot("dist/astu");
  const settings = { astu, runs: count("--runs", values.runs), hosts: count("--hosts", values.hosts) };

  if (!insideLab()) {
    await setUp({ ...PEER_PROGRAMS, parallel: "parallel", time: "time" });
    await buildGoPeer();
    for (const scenario of scenarios) await scenario.prepare?.();
    return await runInLab([...script("scripts/bench.ts"), ...Deno.args], fromRoot());
  }

  if (await runAttached(script("scripts/build.ts")) !== 0) throw new Error("the build failed");
  console.log(
    describeMachine(),
    `Unless it says otherwise: ${CONCURRENCY} hosts at once, ${KEY_EXCHANGE}, an ed25519 key.`,
  );
  let allMet = true;
  for (const scenario of scenarios) {
    console.error(`Running ${scenario.name}`);
    const findings = await scenario.run(settings);
    console.log(`\n${report(scenario.name, findings)}`);
    if (values.chart && scenario === scale) {
      await Deno.writeTextFile(values.chart, chart("Processor time for one command on each host", findings.results));
    }
    allMet &&= findings.goals.every(isMet);
  }
  return allMet ? 0 : 1;
});

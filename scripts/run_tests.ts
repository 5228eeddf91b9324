/**
 * `deno task test [FILE...] [--filter TEXT]`: with no arguments, every check and every test. `--quick` stands for
 * the files that run neither astu nor a server.
 * Named `test.ts`, it would be found by `deno test` and start itself without end.
 */
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { runInLab } from "./lab/enter.ts";
import { provideTools, setUp } from "./lab/set_up.ts";
import { runAttached } from "./process.ts";
import { callerDir, fromRoot } from "./root.ts";
import { runMain } from "./run_main.ts";
import { provideExecutable } from "./tests/executable.ts";
import { isQuick, quickTestFiles, slowestFirst } from "./tests/files.ts";

const CHECKS = [["fmt", "--check"], ["lint"], ["check", "main.ts", "src", "scripts"]];

interface Tally {
  passed: number;
  failed: number;
  skipped: number;
}

async function countFailedChecks(): Promise<number> {
  let failed = 0;
  for (const check of CHECKS) {
    const code = await runAttached([Deno.execPath(), ...check], { cwd: fromRoot() });
    console.log(`deno ${check.join(" ")} ... ${code === 0 ? "ok" : "FAILED"}`);
    if (code !== 0) failed++;
  }
  return failed;
}

async function runTests(args: string[], cwd: string, executable = ""): Promise<Tally> {
  const reportFile = await Deno.makeTempFile({ prefix: "astu-tests-", suffix: ".xml" });
  try {
    const flags = ["--allow-all", "--no-check", "--parallel", `--junit-path=${reportFile}`];
    // Many tests wait for a server or a timer, so one file for each processor would leave them idle.
    const jobs = ["env", `DENO_JOBS=${Deno.env.get("DENO_JOBS") ?? navigator.hardwareConcurrency + 2}`];
    const code = await runInLab([
      ...jobs,
      `ASTU_TEST_EXECUTABLE=${executable}`,
      Deno.execPath(),
      "test",
      `--config=${fromRoot("deno.json")}`,
      ...flags,
      ...args,
    ], cwd);
    const cases = (await Deno.readTextFile(reportFile)).split("<testcase ").slice(1);
    const failed = cases.filter((text) => /<(failure|error)\b/.test(text)).length;
    const skipped = cases.filter((text) => /<skipped\b/.test(text)).length;
    // A file that cannot be loaded fails the run without failing a test, and so must a filter that matches nothing.
    const broken = code !== 0 || cases.length === 0;
    return { passed: cases.length - failed - skipped, failed: Math.max(failed, Number(broken)), skipped };
  } finally {
    await Deno.remove(reportFile);
  }
}

function namesOnlyQuickFiles(args: string[]): boolean {
  const paths = args.map((arg) => resolve(callerDir(), arg)).filter((path) => existsSync(path));
  return paths.length > 0 && paths.every((path) => path.endsWith(".ts") && isQuick(path));
}

await runMain(async () => {
  const args = Deno.args.flatMap((arg) => arg === "--quick" ? quickTestFiles() : [arg]);
  const everything = args.length === 0;
  const quick = namesOnlyQuickFiles(args);
  await (quick ? provideTools() : setUp());
  const [failedChecks, built] = await Promise.all([
    everything ? countFailedChecks() : 0,
    quick ? undefined : provideExecutable(),
  ]);
  using executable = built;
  const tally = await runTests(everything ? slowestFirst() : args, callerDir(), executable?.path);
  const failed = tally.failed + failedChecks;
  console.log(`${tally.passed} passed, ${failed} failed${tally.skipped > 0 ? `, ${tally.skipped} skipped` : ""}`);
  return failed === 0 ? 0 : 1;
});

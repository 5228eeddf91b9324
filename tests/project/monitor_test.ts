import assert from "node:assert/strict";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { sshdCommand } from "../../scripts/lab/sshd.ts";
import { HostState } from "../../src/project/monitor/host_state.ts";
import { readSample } from "../../src/project/monitor/sample.ts";
import { dashboard } from "../../src/views/project/dashboard.ts";
import { textWidth } from "../../src/views/terminal/width.ts";
import { openTerminal } from "../support/terminal.ts";
import { until } from "../support/wait.ts";
import { startProject } from "./fixture.ts";
import { imitate, lockAsAna } from "./host_setup.ts";

const MAC = {
  uname: "echo Darwin",
  top: `printf 'CPU usage: %s%% user, 5.0%% sys, %s%% idle \\n' 1.0 94.0 70.5 24.5`,
  sysctl: `case $2 in vm.loadavg) echo '{ 1.50 2.25 3.00 }';; hw.memsize) echo 16384000;; esac`,
  vm_stat: `printf '%s\\n' 'Mach Virtual Memory Statistics: (page size of 16384 bytes)' 'Pages wired down:   100.' \\
    'Pages purgeable:   50.' 'Anonymous pages:   400.' 'Pages occupied by compressor:   50.'`,
  ioreg: `echo '  "PerformanceStatistics" = {"Tiler Utilization %"=5,"Device Utilization %"=42}'`,
};
const NVIDIA = { "nvidia-smi": `printf '95, 1024, 2048, 71, Big \\033[2J, card\\n[N/A], 1, 2, [N/A], Small\\n'` };

const logIns = (host) => host.log().match(/Accepted publickey/g)?.length ?? 0;

Deno.test("--once gives one sample of Linux and of macOS, and says who is down", async () => {
  await using lab = await startProject();
  const [alpha, beta, gamma] = lab.hosts;
  imitate(lab, alpha, NVIDIA);
  imitate(lab, beta, MAC);
  lockAsAna(lab, beta);
  await gamma.stop();
  const { success, data: { hosts } } = await lab.json("project", "monitor", "--once");
  assert.equal(success, false);
  assert.partialDeepStrictEqual(hosts, [
    { system: "Linux", gpu_pct: 95, levels: { gpu: "critical" }, gpus: [{ celsius: 71 }, { pct: null }], lock: "free" },
    { cpu_pct: 75.5, ram_pct: 50, gpu_pct: 42, load_5: 2.25, levels: { cpu: "warning", ram: "ok" }, lock_user: "ana" },
    { up: false, cpu_pct: null, lock: null, error: "connection refused" },
  ]);
  assert.equal(hosts[0].ram_total_bytes, totalmem());
  assert.equal(hosts[0].processors, cpus().length);
  assert.equal(typeof hosts[0].cpu_pct, "number");

  lab.writeProject({ monitor: { exclude: ["gamma"], thresholds: { cpu: { warning: 10, critical: 20 } } } });
  const text = await lab.astu("project", "monitor", "--once");
  assert.deepEqual([text.code, /beta +\| 75%!! +\| 50% /.test(text.stdout)], [0, true]);
  const piped = await lab.astu("project", "monitor");
  assert.deepEqual([piped.code, /needs a terminal[^]*--once/.test(piped.stderr)], [2, true]);
});

Deno.test("the dashboard keeps one connection a host, outlives a host, and leaves the terminal as it was", async () => {
  await using lab = await startProject(2);
  const [alpha, beta] = lab.hosts;
  imitate(lab, alpha, NVIDIA);
  const script = 'echo before; was=$(stty -g); "$@"; code=$?; [ "$was" = "$(stty -g)" ] && echo restored; exit $code';
  const argv = [...lab.command, "project", "monitor", "--interval=200ms"];
  await using tty = await openTerminal(lab, ["sh", "-c", script, "sh", ...argv]);
  await tty.waitFor(/2 of 2 hosts up[^]*gpu +95%!! +█{5}.*Big \\x1b/i);
  lockAsAna(lab, beta);
  await tty.waitFor(/beta.*\n +locked by ana@laptop/);
  assert.deepEqual([logIns(alpha), logIns(beta)], [1, 1]);

  await beta.stop();
  await tty.waitFor(/1 of 2 hosts up[^]*down, retrying/);
  const log = join(lab.root, "again.log");
  lab.start([...sshdCommand("openssh9"), "-D", "-f", join(lab.root, "beta/sshd_config"), "-E", log]);
  await tty.waitFor(/2 of 2 hosts up[^]*locked by ana[^]*ram .* [▁-█]{5} /);
  assert.deepEqual([logIns(alpha), logIns({ log: () => Deno.readTextFileSync(log) })], [1, 1]);

  await tty.resize(40, 2);
  await tty.waitFor(/alpha +cpu +\d+%!* +ram.*$/);
  await tty.press("Down");
  await tty.waitFor(/beta +cpu +\d+%!* +ram.*$/);
  await tty.resize(100, 30);
  await tty.press("q");
  assert.equal(await tty.exitCode(), 0);
  assert.match(await tty.screen(), /^before\s+restored$/);
  const { data: { jobs } } = await lab.json("jobs");
  const stored = await lab.json("trace", "-j", jobs[0].job_id);
  assert.deepEqual(stored.data.tasks.map(({ phases }) => phases.length), [4, 4]);
});

Deno.test("a host that hangs is shown as down, one with a wrong key is tried once, and Ctrl-C quits", async () => {
  await using lab = await startProject(2);
  const [alpha, beta] = lab.hosts;
  imitate(lab, alpha, { uname: "sleep 60" });
  const known = join(lab.home, ".ssh/known_hosts");
  lab.write(known, `${Deno.readTextFileSync(known).split("\n")[0]}\n`);
  lab.writeProject({ monitor: { timeout: "500ms" } });
  await using tty = await openTerminal(lab, [...lab.command, "project", "monitor"]);
  await tty.waitFor(/down, retrying: no sample within 500ms[^]*down, not tried again/);
  await until(() => logIns(alpha) > 1);
  assert.equal(beta.log().match(/\[preauth\]/g)?.length <= 2, true, beta.log());
  await tty.press("C-c");
  assert.equal(await tty.exitCode(), 130);
  assert.doesNotMatch(await tty.screen(), /hosts up/);
});

Deno.test("CPU time is the difference of two counts, without guests or waits for a disk", () => {
  const { ticks } = readSample(["cpu  100 0 100 700 100 0 0 0 50 0"]);
  assert.equal(readSample(["cpu  120 0 105 750 125 0 0 0 70 0"], ticks).cpuPercent, 25);
  assert.equal(readSample(["cpu  1 0 1 7 1 0 0 0 0 0"], ticks).cpuPercent, undefined);
});

Deno.test("whatever a host says, a frame fits its terminal and holds no control character", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."0123456789 .,%\x1b\r\x9b界é"), maxLength: 30 });
  const line = fc.tuple(fc.constantFrom("cpu ", "load ", "nvidia 9, 1, 2, 3, ", "MemTotal: ", "MemAvailable: "), text);
  const host = fc.tuple(text, fc.array(line.map((parts) => parts.join("")), { maxLength: 8 }), fc.boolean());
  const limit = { warning: 70, critical: 90 };
  const settings = { intervalMs: 2000, timeoutMs: 0, exclude: [], thresholds: { cpu: limit, ram: limit, gpu: limit } };
  const size = fc.record({ columns: fc.integer({ min: 1, max: 140 }), rows: fc.integer({ min: 1, max: 40 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(host), size, fc.integer(), (hosts, size, top) => {
      const states = hosts.map(([name, lines, isUp]) => {
        const state = new HostState(name);
        state.up({ alias: name, sample: readSample(lines), lock: { state: "held", text: name } });
        if (!isUp) state.down({ code: "TIMEOUT", message: name });
        return state;
      });
      const { lines } = dashboard(states, settings, { ...size, terminal: true, color: false }, top);
      assert.ok(lines.length <= size.rows);
      for (const line of lines) assert.ok(textWidth(line) <= size.columns && !/\p{Cc}|NaN/u.test(line), line);
      return Promise.resolve();
    }),
    { seed: 10, numRuns: 300 },
  );
});

Deno.test("a host's history is bounded", () => {
  const state = new HostState("alpha");
  for (let n = 0; n < 5000; n++) state.advance();
  assert.equal(state.history.cpu.length, 512);
});

Deno.test("the dashboard opens though a name of a range does not resolve", async () => {
  await using lab = await startProject(1);
  lab.write(".astu.yaml", 'hosts: [alpha, "nosuch[1-2].test"]');
  await using tty = await openTerminal(lab, [...lab.command, "project", "monitor"]);
  await tty.waitFor(/1 of 3 hosts up[^]*nosuch2.test\s+down, retrying: name does not resolve/);
  await tty.type("q");
  assert.equal(await tty.exitCode(), 0);
});

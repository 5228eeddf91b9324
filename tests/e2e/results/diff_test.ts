import assert from "node:assert/strict";
import { textWidth } from "../../../src/views/terminal/width.ts";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { counted, everyHost } from "../../support/tally.ts";
import { openTerminal } from "../../support/terminal.ts";

Deno.test("who differs, and how", async (t) => {
  await using fleet = await startFleet(6);
  const command = `${
    counted(fleet)
  } echo "I am $me, at 10:0$n"; seq 8; case $n in 2|3) echo new;; 6) printf '=x\\033[2J'; exit 1;; *) echo old;; esac`;
  await fleet.astu("run", "-T", `${fleet.hosts},127.0.0.1:1`, "--confirm=7", command);
  const ignore = "--ignore=\\d\\d:\\d\\d";

  await t.step("diff shows the baseline, then each variant under its hosts", async () => {
    assert.equal(
      (await fleet.astu("diff", ignore)).stdout,
      `baseline: 3 tasks, 43%
127.0.1.[1,4-5]
 I am {host}, at <ignored>
${
        [1, 2, 3, 4, 5, 6, 7, 8, "old"].map((line) =>
          ` ${line}`
        ).join("\n")
      }

variant 1: 2 tasks, 29%
127.0.1.[2-3]
@@ -7,4 +7,4 @@
 6
 7
 8
-old
+new

variant 2: 1 task, 14%
127.0.1.6
@@ -7,4 +7,4 @@
 6
 7
 8
-old
+=x\\x1b[2J
\\ No newline at end of output

ran and failed: 1 task, 14%
127.0.1.6

did not run: 1 task, 14%
127.0.0.1:1

3 tasks differ from the baseline, in 2 ways.
`,
    );
    assert.equal((await fleet.json("diff")).data.variant_count, 5);
    assert.match((await fleet.astu("diff", "exitcode")).stdout, /-0\n\+1\n[^]*-0\n\+-1\n/);
  });

  await t.step("--base picks the baseline, and --ignore works in freq too", async () => {
    const { data } = await fleet.json("diff", ignore, "--base", "127.0.1.6");
    assert.deepEqual([data.baseline.who, data.variants[0].text.match(/^[-+]/gm).length], ["127.0.1.6", 2]);
    assert.deepEqual((await fleet.json("freq", "stdout", ignore)).data.stdout.map(({ count }) => count), [3, 2, 1]);
    for (const bad of ["--base=127.0.1.[1-2]", "--base=nobody", "--ignore=(", "--ignore=[[:digit:]]"]) {
      assert.equal((await fleet.astu("diff", bad)).code, 2, bad);
    }
  });

  await t.step("--by-line shows the rare lines first, and who lacks them", async () => {
    const { lines } = (await fleet.json("freq", "--by-line", ignore)).data;
    assert.deepEqual(lines.slice(1, 4).map(({ value, count, missing }) => [value, count, missing]), [
      ["new", 2, "127.0.1.[1,4-6]"],
      ["old", 3, "127.0.1.[2-3,6]"],
      ["1", 6, ""],
    ]);
    assert.match((await fleet.astu("freq", "--by-line", ignore, "-o", "csv")).stdout, /\n'=x/);
  });

  await t.step("each fits a terminal of 80 and of 200 columns, in colour", async () => {
    for (const columns of [80, 200]) {
      const script = `"$@" diff '${ignore}'; "$@" freq --by-line '${ignore}'; "$@" freq exitcode --numeric`;
      await using tty = await openTerminal(fleet, ["sh", "-c", script, "sh", ...fleet.command], { columns });
      await tty.exitCode();
      const screen = await tty.screen();
      assert.match(screen, /^baseline: [^]*9 lines that every task holds[^]*█/);
      assert.ok(screen.split("\n").every((line) => textWidth(line) < columns));
      assert.ok((await tty.screen({ colour: true })).includes("\x1b[32m+new"));
    }
  });
});

Deno.test("diff of two jobs groups hosts by the same change, and lists those that came or went", async () => {
  await using fleet = await startFleet(6);
  const run = async (hosts, version) => {
    const command = `${counted(fleet)} echo "own $n"; echo "$me has ${version}"; date +%N`;
    return (await fleet.json("run", "-T", hosts, "--confirm=6", command)).data.job_id;
  };
  const old = await run("127.0.1.[1-5],web1", "1");
  Deno.writeTextFileSync(fleet.knownHosts, Deno.readTextFileSync(fleet.knownHosts).replace(/^\[web1\].*$/m, ""));
  await run("127.0.1.[2-6],web1", "$((n < 4 ? 2 : n == 4 ? 3 : 1))");
  const { data } = await fleet.json("diff", "-j", old, "-j", "last", "--ignore=^\\d{9}$");
  assert.deepEqual(data.changes.map(({ who, text }) => [who, text]), [
    ["127.0.1.[2-3]", "-{host} has 1\n+{host} has 2\n"],
    ["127.0.1.4", "-127.0.1.4 has 1\n+127.0.1.4 has 3\n"],
  ]);
  assert.deepEqual(["unchanged", "came", "went", "not_run"].map((key) => data[key].who), [
    "127.0.1.5",
    "127.0.1.6",
    "127.0.1.1",
    "web1",
  ]);
  assert.match((await fleet.astu("diff", "-j", old, "-j", "last")).stdout, /4 tasks changed, 1 came and 1 went/);
});

Deno.test("--numeric gives the spread and the ends, and counts what is no number apart", async () => {
  await using fleet = await startFleet(24);
  const command = `${
    counted(fleet)
  } case $n in 21) echo 1,234;; 22) ;; 23) echo 0x10;; 24) echo " -2.5% ";; *) echo $((n * n));; esac`;
  await fleet.astu("run", ...everyHost(fleet), command);
  const { data } = await fleet.json("freq", "--numeric");
  assert.partialDeepStrictEqual(data, { count: 21, min: -2.5, median: 100, p95: 361, max: 400, not_numeric_count: 3 });
  assert.deepEqual([data.lowest[0].who, data.highest[0].who], ["127.0.1.24", "127.0.1.20"]);
  assert.deepEqual(data.histogram.map(({ count }) => count), [1, 7, 2, 3, 2, 1, 2, 1, 1, 1]);
  assert.deepEqual([data.histogram[0].from, data.histogram.at(-1).to], [-50, 450]);
});

Deno.test("binary output, huge output and many variants get a bounded view that says what it left out", async () => {
  await using box = await sandbox();
  const stdin = Array.from({ length: 60 }, (_, n) => n).join(" ");
  const command =
    "case {param} in 0|1) seq 30;; 2) printf 'a\\0b';; 3) seq 2000000;; 4) seq 500;; *) echo n$(({param} * 7));; esac";
  await box.astuWith({ stdin }, "run", "--confirm=1", command);
  const { stdout } = await box.astu("diff");
  assert.ok(stdout.length < 10_000);
  for (
    const note of [
      /10 more lines; --all/,
      /3 B of binary output; to see it: astu output stdout --raw/,
      /more than 8 MiB/,
      /38 more variants/,
    ]
  ) {
    assert.match(stdout, note);
  }
  assert.match((await box.astu("diff", "--all")).stdout, /\+500\n[^]*variant 58:/);
  assert.match((await box.astu("freq", "--by-line")).stdout, /Not counted, as binary or too large/);
});

Deno.test("no difference is hidden, and none invented", async (t) => {
  await using fleet = await startFleet(1);
  const run = async (command, ...flags) =>
    (await fleet.json("run", "-T", "web[1-4]", "--confirm=4", ...flags, `${counted(fleet)} ${command}`)).data.job_id;
  const diff = async (...flags) => (await fleet.json("diff", ...flags)).data;

  await t.step("in the part that was cut", async () => {
    const cut = (odd) => run(`seq 1000; [ $n = 2 ] && echo ${odd} || echo A; seq 1000`, "--max-output=40");
    const old = await cut("B");
    for (const flags of [[], ["--ignore=zzz"]]) {
      assert.match((await diff(...flags)).variants[0].note, /part that was cut/);
    }
    await cut("C");
    assert.deepEqual((await diff("-j", old, "-j", "last")).changes.map(({ who }) => who), ["web2"]);
  });

  await t.step("for the host that every host names", async () => {
    const old = await run("echo I am {host}; echo leader web1");
    assert.partialDeepStrictEqual(await diff(), { variant_count: 0, baseline: { text: "I am {host}\nleader web1\n" } });
    await run("echo I am {host}; echo leader web2; [ $n != 3 ]");
    const { changes, incomplete } = await diff("-j", old, "-j", "last");
    assert.deepEqual([changes.map(({ count }) => count), incomplete.who], [[4], "web3"]);
  });

  await t.step("at the end of a long line, or by what only some hosts have to ignore", async () => {
    await run("printf %0600d 0; [ $n = 2 ] && echo X || echo Y");
    assert.match((await diff()).variants[0].text, /-\.\.\.0+Y\n\+\.\.\.0+X\n/);
    await run("[ $n = 2 ] && printf 'a\\r\\n' || echo a");
    assert.deepEqual([(await diff()).variant_count, (await diff("--ignore=\\r")).variant_count], [1, 0]);
  });

  await t.step("among one host's values for {param}", async () => {
    await fleet.astuWith(
      { stdin: "a b" },
      "run",
      "-T",
      "web[1-2]",
      "--confirm=2",
      "[ {host}{param} = web2b ] && echo bad || echo good",
    );
    const { baseline, variants } = await diff();
    assert.deepEqual([baseline.who, variants[0].who], ["web[1-2] with a; web1 with b", "web2 with b"]);
  });
});

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { openTerminal } from "../../support/terminal.ts";

Deno.test("outputs read as a table and as lines, and no task is dropped in silence", async () => {
  await using fleet = await startFleet(4);
  const [a, b, c, d] = fleet.hosts;
  fleet.write(a, '\uFEFF# a comment\r\nID="x \\"y\\""\r\nhost=\'=1+1\'\r\n');
  fleet.write(b, '{"ID": "z", "disk": {"pct": 91.50}, "n": 12345678901234567890}');
  fleet.write(c, "oops\x1b[2J\n");
  await fleet.astu("run", "-T", `${fleet.hosts},127.0.0.1:1`, "--confirm=5", `cat ${fleet.dir}/{host}`);
  const csv = (await fleet.astu("table", "-o", "csv")).stdout.split("\n");
  assert.deepEqual(csv.slice(0, 3), [
    "host,status,ID,key.host,disk.pct,n,note",
    `${a},complete,"x ""y""",'=1+1,,,`,
    `${b},complete,z,,91.50,12345678901234567890,`,
  ]);
  const { rows } = (await fleet.json("table")).data;
  assert.deepEqual(rows[1].values["disk.pct"], 91.5);
  assert.match(rows.slice(2).map(({ note }) => note).join("\n"), /^said: oops.*\nexit 1: cat: .*\n.*refused/);
  assert.equal((await fleet.astu("resolve", "-T", "job:last?key.disk.pct>90")).stdout, `${b}\n`);
  assert.match((await fleet.astu("table", "Id")).stderr, /no task gave the key/);

  const { stdout, stderr } = await fleet.astu("output", "--lines");
  assert.ok(stdout.endsWith(`\n${c}: oops\\x1b[2J\n`) && !stdout.includes(d), stdout);
  assert.match(stderr, /did not run on 127.0.0.1:1/);
});

Deno.test("facts tells of this machine", async () => {
  await using box = await sandbox();
  const { values } = (await box.json("facts", "-T", "local:", "--confirm=1")).data.rows[0];
  assert.equal(values.kernel, execFileSync("uname", ["-r"], { encoding: "utf8" }).trim());
  for (const key of ["cpus", "mem_mb", "disk_gb", "disk_pct", "up_days", "load"]) {
    assert.match(values[key], /^[\d.]+$/, key);
  }
});

Deno.test("a long output goes to the pager, which outlives Ctrl-C, and needs none", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "seq 200");
  const open = (env, ...flags) => openTerminal(box, [...box.command, "output", "--lines", ...flags], { env });
  await using paged = await open({ ASTU_PAGER: `trap '' INT; head -2; read key </dev/tty; echo "got $key"` });
  await paged.waitFor(/localhost: 2/);
  await paged.press("C-c");
  await paged.press("q", "Enter");
  assert.equal(await paged.exitCode(), 0);
  assert.match(await paged.screen(), /got q$/);
  for (
    const [env, ...flags] of [[{ PAGER: "no-such-pager" }], [{ ASTU_PAGER: "" }], [{ PAGER: "true" }, "--no-pager"]]
  ) {
    await using plain = await open(env, ...flags);
    assert.equal(await plain.exitCode(), 0);
    assert.match(await plain.screen(), /localhost: 200$/);
  }
});

Deno.test("a line's name is one that dshbak reads whole", async () => {
  await using box = await sandbox();
  await box.astu("run", "-T", "127.0.0.1:1,127.0.0.1:2", "--confirm=2", "true");
  assert.match((await box.astu("output", "error", "--lines")).stdout, /^127.0.0.1_1: .*\n127.0.0.1_2: /);
});

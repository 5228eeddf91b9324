import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";
import { counted, everyHost } from "../../support/tally.ts";
import { until } from "../../support/wait.ts";

Deno.test("there is a task for each target and value, and a value stays text", async () => {
  await using fleet = await startFleet(1);
  const run = ["run", "-T", "web1,web2", "--confirm=2", "printf '%s\\n' '{param}' {user}@{host}/{ip}"];
  assert.equal((await fleet.astuWith({ stdin: "a\tit's;$(id)\r\n\n a" }, ...run)).code, 0);
  const expected = [1, 2].flatMap((n) =>
    ["a", "it's;$(id)", "a"].map((v) => [v, `${v}\n${fleet.user}@web${n}/127.0.9.${n}\n`])
  );
  assert.deepEqual((await fleet.tasks()).map((task) => [task.param, task.stdout]), expected);
  assert.match(
    (await fleet.astu("freq", "stdout")).stdout,
    /\| \{param\}\\n\{user\}@\{host\}\/\{ip\} \| 6 +\| 100% \|/,
  );
  assert.match((await fleet.astu("tasks")).stdout, /status +\| param/);
});

Deno.test("values may be lines or end at NUL, and with none there is nothing to do", async () => {
  await using box = await sandbox();
  const params = async (stdin, ...flags) => {
    const { stdout } = await box.astuWith({ stdin }, "run", "--json", "--dry-run", ...flags, "echo {param}");
    return JSON.parse(stdout).data.tasks?.map((task) => task.param);
  };
  assert.deepEqual(await params("\ufeffa b\r\n\r\nc", "--lines"), ["a b", "c"]);
  assert.deepEqual(await params("a\nb\0 c\0", "-0"), ["a\nb", " c"]);
  assert.deepEqual(await params(Uint8Array.of(0xff, 0xfe, 0x61, 0, 0x20, 0, 0x62, 0)), ["a", "b"]);
  assert.equal((await box.astuWith({ stdin: " \n" }, "run", "touch {param} ran")).code, 0);
  assert.deepEqual((await box.json("jobs")).data.jobs, []);
  await box.astu("run", "--confirm=1", "--literal", "echo {param}");
  assert.equal((await box.tasks())[0].stdout, "{param}\n");
});

Deno.test("two uses of stdin, a missing value or an unsafe one refuse the whole job", async () => {
  await using box = await sandbox();
  const cases = [
    ["a", ["-f", "-", "touch ran {param}"], /cannot be both/],
    ["a", ["-f", "-", "--stdin=pipe", "touch ran"], /cannot be both/],
    ["a", ["-n", "touch ran {param}"], /cannot be both/],
    ["a", ["--stdin=target", "touch ran"], /needs -f -/],
    ["a", ["touch ran {ip}"], /no value for \{ip\}/],
    ["a b;c", ["sh -c 'touch ran {param}'"], /"b;c", which would not stay text, because of sh -c/],
    ["a\0b", ["touch ran {param}"], /pass -0/],
    [Uint8Array.of(0x61, 0xe9), ["touch ran {param}"], /not UTF-8/],
    ["a b c", ["--max-tasks=2", "touch ran {param}"], /--max-tasks/],
  ];
  for (const [stdin, args, message] of cases) {
    const { code, stderr } = await box.astuWith({ stdin }, "run", "--confirm=1", ...args);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
  assert.equal(existsSync(`${box.dir}/ran`), false);
});

Deno.test("every task gets every byte, however late it starts or slowly it reads", async () => {
  await using fleet = await startFleet(4);
  const stdin = randomBytes(6_000_000);
  const command = `${counted(fleet)} [ "$n" = 2 ] && sleep 1; sha256sum`;
  await fleet.astuWith({ stdin }, "run", "-T", `${fleet.hosts},local:`, "--confirm=5", "--concurrency=2", command);
  const sum = `${createHash("sha256").update(stdin).digest("hex")}  -\n`;
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), Array(5).fill(sum));
  assert.deepEqual([...Deno.readDirSync(`${fleet.dataDir}/jobs`)], []);
});

Deno.test("tasks start before stdin ends, and a job does not wait for an stdin that nobody reads", async () => {
  await using fleet = await startFleet(2);
  const astu = fleet.spawn("run", ...everyHost(fleet), `touch ${fleet.dir}/started; head -n 1`);
  await until(() => existsSync(`${fleet.dir}/started`));
  await astu.stdin.getWriter().write(new TextEncoder().encode("first\n"));
  assert.equal((await astu.output()).code, 0);
  assert.deepEqual((await fleet.tasks()).map((task) => task.stdout), ["first\n", "first\n"]);
});

Deno.test("with -n, a shell loop keeps its input", async () => {
  await using box = await sandbox();
  const loop = 'while read x; do "$@" run -n --confirm=1 "echo $x"; done';
  await box.exec(["sh", "-c", loop, "sh", ...box.command], { stdin: "a\nb\nc\n" });
  assert.deepEqual((await box.json("jobs")).data.jobs.map((job) => job.command), ["echo c", "echo b", "echo a"]);
});

import assert from "node:assert/strict";
import { startFleet } from "../../support/fleet.ts";

Deno.test("tests pick tasks and targets alike, and a doubt passes neither way", async () => {
  await using fleet = await startFleet(5);
  const said = [" 50%\n", " 50%\n", " 91%\n", "a,web9 !b\n", "9".repeat(5000)];
  fleet.hosts.forEach((host, at) => fleet.write(host, said[at]));
  const all = [...fleet.hosts, "127.0.0.1:1"];
  await fleet.astu("run", "-T", all.join(), "--confirm=6", "--max-output=1k", `cat ${fleet.dir}/{host}`);
  const cases = [
    // The test, the tasks that pass, and those that are known to fail.
    ["variant=1", "3", "1245"],
    ["row=1,3", "124", "35"],
    ["stdout>90", "3", "12"],
    ["stdout=50", "12", "3"],
    ["stdout~^a,web9 !b$", "4", "123"],
    ["stdout!*=%", "4", "123"],
    ["not:exitcode>0", "12345", ""],
    ["status!=complete", "6", "12345"],
  ];
  for (const [test, passing, failing] of cases) {
    const [only, drop, job] = await Promise.all([
      fleet.json("tasks", "--only", test),
      fleet.json("tasks", "--drop", test),
      fleet.astu("resolve", "-T", `job:last?${test}`),
    ]);
    const ids = ({ data }) => data.tasks.map(({ task_id }) => task_id).join("");
    assert.deepEqual([ids(only), ids(drop)], [passing, failing], test);
    assert.equal(only.data.untested?.count ?? 0, 6 - passing.length - failing.length, test);
    assert.deepEqual(job.stdout.trim().split("\n").sort(), [...passing].map((id) => all[+id - 1]).sort(), test);
  }
  const { stdout, stderr } = await fleet.astu("resolve", "-T", "job:last?stdout>=50&variant!=0&sent=true");
  assert.equal(stdout, `${all[2]}\n`);
  assert.match(stderr, /leaves out .*, with no number\n.*leaves out .*, whose output was cut/);
  const wrong = ["variant=9", "variant=1,web9", "stdout>90 web9", "stdout~a&stdot>1", "stdout~(", "stdout=", "row>1"];
  await Promise.all(wrong.map(async (test) => {
    const { code, stdout } = await fleet.astu("resolve", "-T", `job:last?${test}`);
    assert.deepEqual([code, stdout], [2, ""], test);
  }));
});

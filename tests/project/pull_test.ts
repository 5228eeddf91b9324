import assert from "node:assert/strict";
import { join } from "node:path";
import { startProject } from "./fixture.ts";

const read = (...path: string[]) => Deno.readTextFileSync(join(...path));

Deno.test("each task's files are pulled when it ends, and a failed pull stops the list", async () => {
  await using lab = await startProject(1);
  const make = (name) => ({ run: `echo ${name} >r`, pull: [{ src: "r", dest: name }] });
  const tasks = {
    ...Object.fromEntries(["a", "b", "c", "d"].map((name) => [name, make(name)])),
    pair: { parallel: ["c", "d"], max_parallel: 1 },
    both: { depends: ["a", "b"], pull: [{ src: "r", dest: "both" }] },
    art: { run: "rm r", pull: ["missing.bin"] },
    deploy: { run: "echo deployed" },
    ship: { depends: ["both", "pair", "art", "deploy"] },
  };
  lab.writeProject({ tasks });
  assert.partialDeepStrictEqual(await lab.astu("project", "ship"), { code: 3, stdout: "" });
  assert.equal(["a", "b", "both", "c", "d"].map((name) => read(lab.dir, name, "r")).join(""), "a\nb\nb\nc\nd\n");
  assert.partialDeepStrictEqual((await lab.tasks()).slice(4), [{ status: "failed", exitcode: 0 }, { sent: false }]);
});

Deno.test("a failed pull is stored with its task, beside the command's exit code", async () => {
  await using lab = await startProject(1);
  for (const [exitcode, code] of [[0, 3], [7, 7]]) {
    const run = await lab.astu("project", "run", "--pull=nope", `exit ${exitcode}`);
    assert.deepEqual([run.code, run.stderr.match(/nothing to pull/g)?.length], [code, 1]);
    const [task] = await lab.tasks();
    assert.partialDeepStrictEqual(task, { status: "failed", exitcode });
    assert.match(JSON.stringify(task), /nothing to pull matches nope/);
  }
});

Deno.test("an edit that a pull replaces is named and outlives pruning, and an earlier result goes quietly", async () => {
  await using lab = await startProject(1);
  lab.writeGlobal({}, { logs: { keep_runs: 1 } });
  const run = async (word) => (await lab.astu("project", "run", "--pull=r", `echo ${word} >r`)).stderr;
  await run("one");
  Deno.utimeSync(lab.write("r", "edit"), 1e9, 1e9);
  const kept = /is kept as (.*)/.exec(await run("two"))![1];
  assert.equal(await run("three"), "");
  assert.deepEqual([read(kept), read(lab.dir, "r")], ["edit", "three\n"]);
});

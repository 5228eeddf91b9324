import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";

Deno.test("contains looks at text, and at exit codes only where they are named", async () => {
  await using fleet = await startFleet(4);
  for (const host of fleet.hosts) fleet.write(`${host}.log`, host === fleet.hosts[2] ? "ERROR\n" : "fine\n");
  await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=4", `grep -c ERROR ${fleet.dir}/{host}.log`);
  const found = await fleet.json("lookup", "-T", "job:last?contains=1");
  assert.deepEqual(found.data.targets.map(({ target }) => target.includes(fleet.hosts[2])), [true]);
  assert.deepEqual((await fleet.tasks("--contains", "1")).map(({ task_id }) => task_id), [3]);
  assert.deepEqual((await fleet.tasks("exitcode", "--contains", "1")).map(({ task_id }) => task_id), [1, 2, 4]);
});

Deno.test("output that the limit cut never passes for the whole", async () => {
  await using box = await sandbox();
  await box.astu("run", "--confirm=1", "--max-output", "1MiB", "seq 900000; echo whole >&2");
  const raw = await box.astu("output", "stdout", "--raw");
  assert.deepEqual([raw.code, raw.bytes.length], [3, 1 << 20]);
  assert.match(raw.stderr, /is not whole/);
  assert.partialDeepStrictEqual(await box.astu("output", "stderr", "--raw"), { code: 0, stdout: "whole\n" });
  assert.equal((await box.json("output", "--out-dir", "files")).error.code, "LIMIT_EXCEEDED");

  const searched = await box.astu("tasks", "--json", "-q", "--contains", "450000");
  assert.match(searched.stderr, /--contains leaves out .*, whose output was cut/);
  assert.partialDeepStrictEqual(JSON.parse(searched.stdout).data, { undecided: { count: 1 } });
  const refused = await box.astu("run", "-T", "job:last?contains=450000", "--confirm=1", "touch ran");
  assert.deepEqual([refused.code, existsSync(`${box.dir}/ran`)], [2, false]);
  assert.match(refused.stderr, /was cut, and the text may be in the part that is gone/);
  assert.equal((await box.astu("lookup", "-T", "job:last?contains=899999")).code, 0);
});

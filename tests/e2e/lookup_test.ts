import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { sandbox } from "../support/astu.ts";

Deno.test("lookup prints the set in each of its forms", async () => {
  await using box = await sandbox();
  const printed = async (...args) => (await box.astu(...args)).stdout;
  assert.equal(await printed("lookup"), "local:\n");
  assert.equal(await printed("l", "-T", "ssh://user@host"), "ssh://user@host\n");
  assert.equal(await printed("lookup", "-T", "cidr://user@[::1]:22/127"), "ip://user@[::]:22\nip://user@[::1]:22\n");
  assert.equal(await printed("resolve", "-T", "localhost:22"), "127.0.0.1:22\n");
  assert.equal(await printed("lookup", "--fold", "-T", "127.0.0.0/29", "-x", "127.0.0.3"), "127.0.0.[0-2,4-7]\n");
  assert.equal(await printed("lookup", "-T", "one.test", "-o", "csv"), "target,name\nip://127.0.0.11,one.test\n");
  assert.match(
    await printed("lookup", "-T", "two.test", "--graph", "dot"),
    /LR[^]*"dns:\/\/two.test" -> "ip:\/\/127.0.0.13"/,
  );
  assert.match(await printed("lookup", "-T", "one.test", "--graph=mermaid"), /^flowchart LR\n[^]*n0 --> n1\n$/);
});

Deno.test("files, stdin and flags come in the order given", async () => {
  await using box = await sandbox();
  box.write("a.txt", "127.0.0.2\n");
  const { stdout } = await box.astuWith(
    { stdin: "127.0.0.1" },
    "lookup",
    "-f",
    "a.txt",
    "-f",
    "-",
    "-T",
    "ssh://u@host",
  );
  assert.equal(stdout, "ip://127.0.0.2\nip://127.0.0.1\nssh://u@host\n");
});

Deno.test("a name that does not resolve stays in the set, and the exit code says so", async () => {
  await using box = await sandbox();
  const { code, stdout, stderr } = await box.astu("lookup", "-T", "one.test,gone.test");
  assert.deepEqual([code, stdout], [3, "ip://127.0.0.11\ndns://gone.test\n"]);
  assert.match(stderr, /warning: .*gone.test/);
  const { success, data, error } = await box.json("lookup", "-T", "gone.test");
  assert.deepEqual([success, data.targets.length, error.code], [false, 1, "HOST_NOT_FOUND"]);
});

Deno.test("an empty or oversized set runs nothing", async () => {
  await using box = await sandbox();
  box.write("empty", "# none\n");
  const cases = [
    ["-T", "", "TARGET_INVALID"],
    ["-T", ",", "TARGET_INVALID"],
    ["-f", "empty", "TARGET_INVALID"],
    ["-x", "", "TARGET_INVALID"],
    ["-T", "0.0.0.0/0", "LIMIT_EXCEEDED"],
    ["-T", "n[1-99999999999]", "LIMIT_EXCEEDED"],
  ];
  for (const [flag, value, code] of cases) {
    const run = await box.astu("run", "--json", flag, value, "--confirm=1", "touch marker");
    assert.deepEqual([run.code, JSON.parse(run.stdout).error.code], [2, code], `${flag} ${value}`);
  }
  assert.equal(existsSync(`${box.dir}/marker`), false);
});

Deno.test("a table with no column of hosts is refused, whatever its file is called", async () => {
  await using box = await sandbox();
  assert.equal((await box.astuWith({ stdin: "Server,Owner\nweb1,web2\n" }, "lookup", "-f", "-")).code, 2);
});

Deno.test("an Ansible host that must be refused stands in no other's way", async () => {
  await using box = await sandbox();
  box.write("hosts.ini", 'a ansible_host=127.0.0.5\nb ansible_host="{{ x }}"\n');
  assert.match((await box.astu("lookup", "-T", "ansible:hosts.ini?host=a")).stdout, /127.0.0.5/);
  assert.equal((await box.astu("lookup", "-T", "ansible:hosts.ini?host=b")).code, 2);
});

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { isPlainlyTarget } from "../../../src/targets/plainly_target.ts";
import { sandbox } from "../../support/astu.ts";
import { startFleet } from "../../support/fleet.ts";

Deno.test("a word is plainly a target only in a form that no program has", () => {
  const targets = "@web web[1-3] 10.0.0.1 10.0.0.0/24 ::1 root@db db:22 a,b @a!b k8s:/web vm:a job:last local: x-a://b";
  for (const word of targets.split(" ")) assert.ok(isPlainlyTarget(word), word);
  const programs = "ls python3.11 ./a,b /bin/ls bin/a@b A=10.0.0.1 a[0]=1 [ [[ : (cd true&&false sleep&wait {host} 7z";
  for (const word of programs.split(" ")) assert.ok(!isPlainlyTarget(word), word);
});

Deno.test("a target without -T is refused with the right spelling, and nothing runs here", async () => {
  await using box = await sandbox();
  box.write("hosts.txt", "web1\n");
  box.write(`${box.home}/.ssh/config`, "Host gate\n");
  const cases = [
    ["run @web uptime", /astu run -T @web COMMAND/],
    ["run web1 uptime", /astu run -T web1 COMMAND/],
    ["run gate uptime", /astu run -T gate COMMAND/],
    ["run hosts.txt uptime", /astu run -f hosts.txt COMMAND/],
    ["run -T web1 web2 uptime", /-T web2/],
    ["run --dry-run web1", /astu run -T web1 COMMAND/],
    ["run -T web1 web2", /-T web2/],
    ["run --script hosts.txt @web", /-T @web/],
    ["push @web hosts.txt copy", /astu push -T @web/],
    ["push hosts.txt web1:/etc/", /-T web1/],
    ["pull root@web1:motd out", /-T root@web1/],
    ["project run @web uptime", /--host NAME/],
  ] as const;
  await Promise.all(cases.map(async ([words, advice]) => {
    const { code, stderr } = await box.astu(...words.split(" "));
    assert.equal(code, 2);
    assert.match(stderr, advice);
  }));
  assert.match((await box.astuWith({ env: { WCOLL: "hosts.txt" } }, "run", "--confirm=1", "true")).stderr, /WCOLL/);
  assert.equal((await box.astu("run", "--dry-run", "-T", "web1", "web2 list applications")).code, 0);
});

Deno.test("a secret of several words is neither listed nor stored", async () => {
  await using box = await sandbox();
  assert.equal((await box.astu("run", "--confirm=1", "--", "true", "--password", "pear9 pearA")).code, 0);
  const { stdout } = await box.astu("jobs", "-o", "json");
  assert.match(stdout, /"true --password \*\*\*"/);
  assert.equal((await new Deno.Command("grep", { args: ["-rE", "pear[9A]", box.dir, box.home] }).output()).code, 1);
});

Deno.test("a mistyped -x, or a host file of pssh's, runs nothing", async () => {
  await using fleet = await startFleet(2);
  const touch = ["--confirm=2", `touch ${fleet.dir}/ran`];
  const typo = await fleet.astu("run", "-T", "web[1-2]", "-x", "wbe2", ...touch);
  assert.match(typo.stderr, /Did you mean web2/);
  fleet.write("hosts", `${fleet.hosts[0]} deploy\n`);
  fleet.write(fleet.sshConfig, `Host deploy\nHostName ${fleet.hosts[1]}\n${Deno.readTextFileSync(fleet.sshConfig)}`);
  const pssh = await fleet.astu("run", "-f", "hosts", ...touch);
  assert.match(pssh.stderr, /hosts, line 1/);
  assert.deepEqual([typo.code, pssh.code, existsSync(`${fleet.dir}/ran`)], [2, 2, false]);
});

Deno.test("the plan shows the user and port of the current folder's ansible.cfg", async () => {
  await using box = await sandbox();
  box.write("h.ini", "w[1:2]\nd1 ansible_host=127.0.0.4 ansible_user=root\n");
  box.write("ansible.cfg", "[defaults]\nremote_user = deploy\nremote_port = 2244\n");
  const { stderr } = await box.astu("run", "--dry-run", "-T", "ansible:h.ini", "true");
  assert.match(stderr, /logs in as +deploy@w\[1-2\]:2244,\n +root@127.0.0.4:2244\n/);
});

Deno.test("job:last?contains= looks at text, and not at exit codes", async () => {
  await using fleet = await startFleet(4);
  for (const host of fleet.hosts) fleet.write(host, host === fleet.hosts[2] ? "ERROR\n" : "fine\n");
  await fleet.astu("run", "-T", fleet.hosts.join(), "--confirm=4", `grep -c ERROR ${fleet.dir}/{host}`);
  assert.equal((await fleet.astu("resolve", "-T", "job:last?contains=1")).stdout, `${fleet.hosts[2]}\n`);
});

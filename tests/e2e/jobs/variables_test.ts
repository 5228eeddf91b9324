import assert from "node:assert/strict";
import { filesHolding } from "../../support/files_holding.ts";
import { startFleet } from "../../support/fleet.ts";

const TABLE = `Host,Role,Rack Name,db_password,Note
127.0.1.1,web,r1,hunter-one,it's $(touch x)
127.0.1.2,web,r2,hunter-two,rack #3
127.0.1.3,db,r7,hunter-three,plain
127.0.1.4,db,r7,hunter-four,plain
127.0.1.5,,r2,hunter-five,plain
`;

Deno.test("a host's variables fill templates as text, pick hosts, and break answers down", async () => {
  await using fleet = await startFleet(5);
  fleet.write("lists/hosts.csv", TABLE);
  const run = (count, ...words) => fleet.astu("run", "-f", "lists/hosts.csv", `--confirm=${count}`, ...words);
  const said = async () => (await fleet.tasks()).map(({ stdout }) => stdout);

  const { stderr } = await run(2, "--where=role=web", "echo {index}/{count} {var.note} {role} {other} '{{count}}'");
  assert.deepEqual(await said(), [
    "1/2 it's $(touch x) {role} {other} {{count}}\n",
    "2/2 rack {role} {other} {{count}}\n",
  ]);
  assert.match(stderr, /\{role\} is not filled in; for each host's value, write \{var\.role\}/);
  assert.doesNotMatch(stderr, /\{other\} is not/);

  assert.match((await run(5, "echo {var.role}")).stderr, /127\.0\.1\.5: there is no value for \{var\.role\}/);
  assert.match((await run(5, "echo {var.db_password}")).stderr, /looks like a secret/);
  assert.match((await run(2, "--where=role!=web", "true")).stderr, /leaves out 1 target with no variable role/);
  assert.match((await run(1, "--where=roll=web", "true")).stderr, /none has a variable roll/);

  await run(5, "case {host} in *.[345]) echo old;; *) echo new;; esac");
  const elsewhere = (...words) => fleet.astuWith({ cwd: "lists" }, ...words);
  assert.equal(
    (await elsewhere("freq", "stdout", "--by=rack_name", "-o", "csv")).stdout.replace(/\r/g, "").replace(/\n"/g, '"'),
    "field,value,group,count,of,pct,who,value_cut_bytes\n" + [
      '"old",r2,1,2,50,127.0.1.5',
      '"old",r7,2,2,100,127.0.1.[3-4]',
      '"new",r1,1,1,100,127.0.1.1',
      '"new",r2,1,2,50,127.0.1.2',
    ].map((row) => `stdout,${row},\n`).join(""),
  );
  assert.match((await elsewhere("freq", "exitcode", "--by=rack_name")).stdout, /\| 0 +\| r\[1-2,7\] +\| 5 of 5/);
  assert.equal((await elsewhere("freq", "--by=db_password")).code, 2);
  assert.deepEqual(await filesHolding(fleet.dataDir, "hunter-"), []);

  await elsewhere("run", "-T", "job:last?contains=old", "--where=role=db", "--confirm=2", "echo {var.rack_name}");
  assert.deepEqual(await said(), ["r7\n", "r7\n"]);
});

Deno.test("a resume fills in what the job was planned with, and a plug-in gives variables too", async () => {
  await using fleet = await startFleet(2);
  const plugin = (zone) =>
    fleet.write(
      "cmdb.js",
      `export default { scheme: "x-db", expand: () => [{ target: "127.0.1.[1-2]", vars: { zone: "${zone}" } }] };`,
    );
  const command = "echo {var.zone} {index}; [ {index} = 2 ]";
  await fleet.astu("run", `--plugin=${plugin("north")}`, "-T", "x-db://all", "--confirm=2", "--canary=1", command);
  plugin("south");
  await fleet.astu("resume", "--confirm=1");
  assert.deepEqual((await fleet.tasks()).map(({ stdout }) => stdout), ["north 1\n", "north 2\n"]);

  fleet.write("other.csv", "host,zone\n127.0.1.1,east\n");
  const both = ["--plugin=cmdb.js", "-T", "x-db://all", "-f", "other.csv", "--confirm=2", "echo {var.zone}"];
  assert.match((await fleet.astu("run", ...both)).stderr, /listed twice, with two values for zone/);
});

Deno.test("freq --by reads the inventory that @group meant, from a folder where it means another", async () => {
  await using fleet = await startFleet(1);
  for (const site of ["prod", "staging"]) {
    fleet.write(`${site}/ansible.cfg`, "[defaults]\ninventory = hosts.ini\n");
    fleet.write(`${site}/hosts.ini`, `[web]\n127.0.1.1 site=in-${site}\n`);
  }
  const list = fleet.write("list.txt", "@web\n");
  for (const target of ["@web", `file:${list}`]) {
    const run = await fleet.astuWith({ cwd: "prod" }, "run", "-T", target, "--confirm=1", "true");
    assert.equal(run.code, 0, run.stderr);
    assert.match((await fleet.astuWith({ cwd: "staging" }, "freq", "exitcode", "--by=site")).stdout, /in-prod/);
  }
});

Deno.test("freq --by runs an inventory script again only where it is named again", async () => {
  await using fleet = await startFleet(1);
  const listing = '{"web":{"hosts":["127.0.1.1"]},"_meta":{"hostvars":{"127.0.1.1":{"rack":"r9"}}}}';
  const ran = fleet.write("ran", "");
  const script = fleet.write("hosts.sh", `#!/bin/sh\necho ran >>'${ran}'\necho '${listing}'\n`);
  Deno.chmodSync(script, 0o755);
  assert.equal((await fleet.astu("run", "--inventory", script, "-T", "@web", "--confirm=1", "true")).code, 0);
  assert.match((await fleet.astu("freq", "exitcode", "--by=rack")).stderr, /is a program[^]*--vars-from/);
  assert.equal(Deno.readTextFileSync(ran), "ran\n");
  assert.match((await fleet.astu("freq", "exitcode", "--by=rack", `--vars-from=ansible:${script}`)).stdout, /r9/);
});

import assert from "node:assert/strict";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { type Fleet, startFleet } from "../support/fleet.ts";

const INVENTORY = `hosts:
  - {name: oak, address: 127.0.1.1, ssh_user: ops, tags: [core], groups: [web, canary]}
  - {name: vm1, address: 127.0.1.2, port: 2201, ssh_user: ops, tags: [edge], groups: [web]}
  - {name: vm2, address: 127.0.1.2, port: 2202, ssh_user: ops, tags: [core], groups: [db]}
  - {name: "Büro, 2", address: 127.0.1.3, ssh_user: ops}
`;

async function resolved(box: Sandbox, words: string): Promise<string> {
  const { code, stdout, stderr } = await box.astu("resolve", ...words.split(" "));
  return code === 0 ? stdout.replaceAll("inventory:", "").trim().replaceAll("\n", " ") : stderr;
}

Deno.test("groups, names, tags, operators and exclusions pick exactly these hosts", async () => {
  await using box = await sandbox();
  box.write("config/inventory.yml", INVENTORY);
  const cases = {
    "-T @all --fold": "oak,vm[1-2],Büro%2C%202",
    "-T inventory:oak,inventory:vm[1-2],inventory:Büro%2C%202": "oak vm1 vm2 Büro%2C%202",
    "-T @web!@canary": "vm1",
    "-T @all&@db": "vm2",
    "-T @web^inventory:vm[1-2]": "oak vm2",
    "--tag core --tag edge --group web": "oak vm1",
    "-T @web --tag core": "oak",
    "-T 127.0.1.[1,9] --tag core": "127.0.1.1",
    "--tag core -x oak": "vm2",
    "-T @web,@db -x vm1 -x @canary": "vm2",
    "-T root@127.0.1.[1,9] -x oak": "root@127.0.1.9",
    "-T @web -x 127.0.1.2": "oak",
  };
  for (const [words, hosts] of Object.entries(cases)) assert.equal(await resolved(box, words), hosts, words);
  assert.equal(
    (await box.astu("resolve", "--fold", "-T@all", "-x", "Büro, 2")).stdout,
    "inventory:oak,inventory:vm[1-2]\n",
  );
  box.write("vm2", "127.0.1.1\n");
  const refusals = {
    "-T @all -x vm2": /both a file and a host/,
    "-T @wbe": /unknown group.*\n.*mean web/,
    "--tag core --tag egde": /matches --tag egde\n.*mean edge/,
    "-T @all -x aok": /"aok" is to be left out.*\n.*mean oak/,
    "-T @all -x @core": /write --tag core/,
    "-T inventory:vm[1-3]": /no host named "vm3"/,
    "--tag edge --group db": /no host of config\/inventory.yml matches/,
    "-T 127.0.1.9 --tag core": /no targets/,
    "-T oak": /write -T 'inventory:oak'/,
  };
  for (const [words, refusal] of Object.entries(refusals)) assert.match(await resolved(box, words), refusal);
});

Deno.test("an invalid inventory stops only what asks for it", async () => {
  await using box = await sandbox();
  box.write("config/inventory.yml", "all:\n  hosts:\n");
  assert.equal(await resolved(box, "-T ssh://web[1-2] -x web1"), "ssh://web2");
  assert.equal((await box.json("ping", "--tag=a", "--confirm=1")).error?.code, "CONFIG_INVALID");
});

/** The first is named as the lab's DNS names another machine. */
function writeInventory(fleet: Fleet, more = ""): void {
  const login = `ssh_user: ${fleet.user}, port: ${fleet.port}`;
  const hosts = `- {name: web1, address: 127.0.1.2, ${login}}\n- {name: oak, address: web1, ${login}}\n`;
  fleet.write("config/inventory.yml", `hosts:\n${hosts}${more}`);
}

const WHERE = 'echo {host} $(echo $SSH_CONNECTION | cut -d" " -f3)';

Deno.test("a host runs under its name at its address, and the plan, who and job: lead back to it", async () => {
  await using fleet = await startFleet(2);
  writeInventory(fleet);
  const said = async (...flags: string[]) => (await fleet.tasks(...flags)).map(({ stdout }) => stdout).join("");
  const run = await fleet.astu("run", "-T", "@all", "--confirm=2", WHERE);
  assert.match(run.stderr, /inventory:web1,inventory:oak/);
  assert.ok(run.stderr.includes(`logs in as   ${fleet.user}@127.0.1.2:${fleet.port},${fleet.user}@web1:${fleet.port}`));
  assert.equal(await said(), "web1 127.0.1.2\noak 127.0.9.1\n");
  for (const word of ["oak", "inventory:oak"]) assert.equal(await said("-T", word), "oak 127.0.9.1\n");

  const { data } = await fleet.json<{ stdout: { who: string }[] }>("freq", "stdout", "--contains", "127.0.1.2");
  await fleet.astu("run", "-T", data.stdout[0].who, "--confirm=1", WHERE);
  assert.equal(await said(), "web1 127.0.1.2\n");

  await fleet.astu("run", "-T", "@all", "--confirm=2", "--canary=1", `${WHERE}; test {host} = oak`);
  Deno.removeSync(`${fleet.dir}/config/inventory.yml`);
  await fleet.astu("resume", "--confirm=1");
  assert.equal(await said(), "web1 127.0.1.2\noak 127.0.9.1\n");
  assert.equal(await resolved(fleet, "-T job:last -x oak"), "web1");
});

Deno.test("check logs in, tells which hosts fail, and does not become the latest job", async () => {
  await using fleet = await startFleet(2);
  writeInventory(fleet, `- {name: ash, address: 127.0.1.1, ssh_user: nobody-here, port: ${fleet.port}}\n`);
  const { code, stdout } = await fleet.astu("inventory", "check");
  assert.equal(code, 3);
  assert.match(stdout, /web1 .* ok .*\n.*oak .* ok .*\n.*ash .* failed /);
  assert.equal((await fleet.json("hosts", "check", "-T", "inventory:web1")).success, true);
  assert.equal((await fleet.json("freq")).error?.code, "JOB_NOT_FOUND");
});

Deno.test("an Ansible host's key file reaches both clients, and outlives the job", async () => {
  await using fleet = await startFleet(2);
  Deno.renameSync(fleet.keyFile, `${fleet.dir}/deploy_key`);
  fleet.write(
    "hosts.ini",
    "[web]\nw1 ansible_host=127.0.1.1 ansible_ssh_private_key_file=deploy_key\n[db]\nd1 ansible_host=127.0.1.2\n",
  );
  assert.equal(await resolved(fleet, "-T ansible:hosts.ini -x d1"), "ansible:hosts.ini?host=w1");
  const runs = [["ansible:hosts.ini?group=web"], ["job:last"], ["ansible:hosts.ini?host=w[1]", "--transport=openssh"]];
  for (const words of runs) {
    const { code, stderr } = await fleet.astu("run", "-T", ...words, "-F", fleet.sshConfig, "--confirm=1", WHERE);
    assert.equal(code, 0, stderr);
    assert.partialDeepStrictEqual(await fleet.tasks("-T", "ansible:hosts.ini?host=w1"), [{ stdout: "w1 127.0.1.1\n" }]);
  }
  assert.equal((await fleet.astu("run", "-T", "ansible:hosts.ini?group=db", "--confirm=1", "true")).code, 3);
});

import assert from "node:assert/strict";
import { join } from "node:path";
import { AstuError, type ErrorCode } from "../../src/base/error.ts";
import { loadAnsibleConfig } from "../../src/inventory/ansible/config.ts";
import { sandbox } from "../support/astu.ts";
import { readAnsibleInventory } from "./read_ansible.ts";

type Files = Record<string, string | Uint8Array>;

/** Reads the first of these files as the inventory. */
async function read(files: Files, group?: string) {
  await using box = await sandbox();
  const [path] = Object.entries(files).map(([name, content]) => box.write(name, content));
  return readAnsibleInventory(path, group);
}

async function refusal(files: Files, group?: string, code: ErrorCode = "CONFIG_INVALID"): Promise<string> {
  const error = await read(files, group).catch((thrown: unknown) => thrown);
  assert.ok(error instanceof AstuError, `${JSON.stringify(files).slice(0, 200)} gave ${JSON.stringify(error)}`);
  assert.equal(error.code, code, error.message);
  assert.ok(error.suggestion);
  return `${error.message}\n${error.suggestion}`;
}

const VAULT = "$ANSIBLE_VAULT;1.1;AES256\n6162\n";
const TWO = "[web]\nw1\n[db]\nd1\n";

Deno.test("a value that needs Jinja or the vault is refused by name, only where a chosen host depends on it", async () => {
  for (
    const [value, why] of [['"{{ ip }}"', "needs Jinja"], ["!vault |\n  $ANSIBLE_VAULT;1.1\n  61", "is in .* vault"]]
  ) {
    const files = { hosts: TWO, "group_vars/db.yml": `---\nansible_host: ${value}\n` };
    assert.match(await refusal(files), new RegExp(`^ansible_host of the host d1 ${why}.*group_vars/db.yml, line 2`));
    assert.deepEqual(await read(files, "web"), [{ name: "w1", address: "w1" }]);
    assert.equal((await read({ ...files, "host_vars/d1": "ansible_host: 192.0.2.1" }))[1].address, "192.0.2.1");
    assert.equal((await read({ hosts: TWO, "group_vars/all": `ansible_become_password: ${value}\n` })).length, 2);
  }
  assert.match(await refusal({ hosts: 'a ansible_user="{{ me }}"' }), /ansible_user of the host a needs Jinja/);
});

Deno.test("a file that is encrypted whole stops the hosts that it applies to", async () => {
  const files = { hosts: TWO, "group_vars/db/vault.yml": VAULT };
  assert.match(await refusal(files), /db\/vault.yml is in Ansible's vault.* host d1/);
  assert.equal((await read(files, "web")).length, 1);
  assert.match(await refusal({ hosts: VAULT }), /encrypted/);
});

Deno.test("a host that Ansible might reach elsewhere is refused", async () => {
  for (
    const [variables, said] of [
      ["ansible_connection='local # here'", /names no connection/],
      ["ansible_connection=paramiko ansible_paramiko_host=b", /ansible_paramiko_host/],
      ["ansible_ssh_executable=/opt/wrapper", /names a program/],
      ["ansible_ssh_common_args='-C -o ProxyCommand=b'", /has a ProxyCommand/],
      [`ansible_ssh_extra_args='-o "hostname b"'`, /has -o hostname,/],
      ["ansible_ssh_args='-Cp 23'", /could send/],
      ["ansible_ssh_args='-F other'", /has -F,/],
      ["ansible_host=10.0.0.010", /ambiguous/],
      ["ansible_host=-oProxyJump", /starts with -/],
      ["ansible_host=", /cannot be connected to/],
      ["ansible_port=65536", /not a port/],
      ["ansible_user=[1]", /not plain text/],
    ] as const
  ) assert.match(await refusal({ hosts: `a ${variables}` }), said);
  const harmless =
    "a ansible_connection=ansible.builtin.ssh ansible_ssh_args='-C -o ControlPersist=60s -oLogLevel=ERROR'";
  assert.deepEqual(await read({ hosts: harmless }), [{ name: "a", address: "a" }]);
});

Deno.test("a fault names its file and line, and never a password", async () => {
  for (
    const [name, text, said] of [
      ["hosts", "a\n[web servers]", /line 2: .* not a section/],
      ["hosts", "[web:var]", /line 1: :var is not/],
      ["hosts", "[web]\na\n[wbe:vars]", /line 3: the group wbe is not declared\nDid you mean web\?/],
      ["hosts", "a\n[x:children]\ny\n[y:children]\nx", /line \d: the group . is among its own children/],
      ["hosts", "a\n[x:children]\nall", /line 3: the group all/],
      ["hosts", "\na ansible_password=my hunter2", /line 2: a variable is not/],
      ["hosts", "a ansible_password='hunter2", /line 1: a quote/],
      ["hosts", "a\n[all:vars]\nansible_user=me # who", /holds a comment.*line 3/],
      ["hosts", "a[3:1]", /line 1: \[3:1\] holds no host/],
      ["hosts", "a[01:100]", /unequal width/],
      ["hosts", "a[1-3]", /is not a range/],
      ["hosts.yml", "web:\n  hosts:\n    - a", /line 3: hosts of web is not a mapping/],
      ["hosts.yml", "web:\n  host:\n    a:", /line 2: .* unknown key host\nDid you mean hosts\?/],
      ["hosts.yml", "web:\n  hosts:\n\ta: {ansible_password: hunter2}", /line 3: /],
      ["hosts.yml", "web:\n  hosts:\n    a:\n      ansible_port: 0022", /ansible_port .* not plain text.*line 4/],
      ["hosts.yml", "web: &web\n  children:\n    again: *web", /line 3: an alias/],
      ["aws.yml", "regions: [a]\nplugin: aws_ec2", /configures an inventory plugin/],
      ["hosts.json", '{"_meta": {"hostvars": {"a": {"password": "hunter2",', /not valid JSON/],
      ["hosts.toml", "[web.hosts]", /TOML/],
    ] as const
  ) {
    const message = await refusal({ [name]: text });
    assert.match(message, said);
    assert.ok(message.includes(`/${name}`) && !message.includes("hunter2"), message);
  }
});

Deno.test("an unknown group gets the nearest spelling, and an empty one has no hosts", async () => {
  assert.match(await refusal({ hosts: TWO }, "wbe", "HOST_NOT_FOUND"), /no group or host wbe\nDid you mean web\?/);
  assert.deepEqual(await read({ hosts: TWO }, "ungrouped"), []);
});

Deno.test("a script is refused, a missing path is named, and a folder says what it passed over", async () => {
  await using box = await sandbox();
  const script = box.write("dynamic", "#!/bin/sh\ntrue\n");
  Deno.chmodSync(script, 0o755);
  assert.throws(() => readAnsibleInventory(script), /is a program/);
  assert.throws(() => readAnsibleInventory(join(box.dir, "absent")), { code: "CONFIG_NOT_FOUND" });
  box.write("site/hosts.txt", TWO);
  assert.throws(() => readAnsibleInventory(join(box.dir, "site")), { code: "HOST_NOT_FOUND", suggestion: /\.txt/ });
});

Deno.test("huge files, ranges and aliases are refused before they are expanded", async () => {
  const doubling = Array.from(
    { length: 40 },
    (_, at) => `g${at + 1}: &g${at + 1} {children: {a: *g${at}, b: *g${at}}}`,
  );
  for (
    const [files, said] of [
      [{ hosts: "#".repeat(16 * 1024 * 1024 + 1) }, /16 MiB/],
      [{ hosts: "a[0:1048576]" }, /line 1: .* more than 1,048,576/],
      [{ hosts: "a[1:99999]b[1:99999]c[1:99999]" }, /more than 1,048,576/],
      [{ "hosts.yml": ["g0: &g0 {}", ...doubling].join("\n") }, /aliases/],
    ] as [Files, RegExp][]
  ) assert.match(await refusal(files, "all", "LIMIT_EXCEEDED"), said);
});

Deno.test("files from Windows are read, and hosts keep their order", async () => {
  const utf16 = (text: string) => new Uint8Array(Uint16Array.from(`\ufeff${text}`, (one) => one.charCodeAt(0)).buffer);
  const files = { hosts: utf16("[web]\r\nb\r\na:23\r\n"), "group_vars/web.yml": "\ufeffansible_user: me\r\n" };
  assert.deepEqual(await read(files), [
    { name: "b", address: "b", user: "me" },
    { name: "a", address: "a", user: "me", port: 23 },
  ]);
});

Deno.test("a pattern with a slip or a gap is refused, where Ansible would go on", async () => {
  const hosts = `${TWO}[w1]\nd1\n`;
  assert.match(await refusal({ hosts }, "web:!bd", "HOST_NOT_FOUND"), /no group or host bd\nDid you mean db\?/);
  for (const pattern of ["web,x*", "all,!~x", "web:&10.0.0.1", "web[3]", "web^db"]) {
    await refusal({ hosts }, pattern, "HOST_NOT_FOUND");
  }
  for (const pattern of ["web:!", ",", ":!db", "~(", "w1"]) await refusal({ hosts }, pattern, "TARGET_INVALID");
  for (const pattern of ["all!web", "all ! web", "all&db", "w1[0:]", "db:!localhost"]) {
    assert.deepEqual(await read({ hosts }, pattern), [{ name: "d1", address: "d1" }], pattern);
  }
});

Deno.test("ansible.cfg is looked for where Ansible looks, and not in a folder that anyone may write to", async () => {
  await using box = await sandbox();
  const path = box.write("hosts", "a");
  const user = (env: object) => readAnsibleInventory(path, "all", { HOME: box.home, ...env }, box.dir)[0].user;
  box.write(`${box.home}/.ansible.cfg`, "[defaults]\nremote_user = home");
  assert.equal(user({}), "home");
  box.write("ansible.cfg", "\ufeff[defaults]\r\nremote_user = here\r\n");
  box.write("other/ansible.cfg", "[defaults]\nremote_user = named");
  const named = ["gone.cfg", "other", "other/ansible.cfg", "~/.ansible.cfg"];
  assert.deepEqual(named.map((ANSIBLE_CONFIG) => user({ ANSIBLE_CONFIG })), ["here", "named", "named", "home"]);
  Deno.chmodSync(box.dir, 0o777);
  const warnings: string[] = [];
  const { fallbacks } = loadAnsibleConfig({ HOME: box.home }, box.dir, (message) => warnings.push(message));
  assert.equal(fallbacks.get("ansible_user")?.text, "home");
  assert.match(warnings.join(), /anyone may write/);
});

Deno.test("what ansible.cfg could send elsewhere is refused, and its folder settings are followed", async () => {
  await using box = await sandbox();
  const path = box.write("site/a.ini", "a");
  const read = (text: string, env = {}) => {
    box.write("ansible.cfg", text);
    return readAnsibleInventory(join(path, ".."), "all", env, box.dir).map(({ name, user }) => `${user}@${name}`)
      .join();
  };
  const jump = "[ssh_connection]\nssh_args = -C\n  -o HostName=gate";
  assert.throws(() => read(jump), /^.*: ssh_args of the host a has -o HostName.*ansible.cfg, line 2/);
  assert.equal(read(jump, { ANSIBLE_SSH_ARGS: "-o ControlPath=~/.ssh/%C" }), "undefined@a");
  assert.throws(() => read(jump), { suggestion: /both astu and Ansible read\. .* ANSIBLE_SSH_ARGS= astu/ });
  assert.equal(read(jump, { ANSIBLE_SSH_ARGS: "" }), "undefined@a");
  const everyday = "-C -o PreferredAuthentications=publickey -o ControlPath=~/.ssh/%%r -o ControlPersist=60s " +
    "-o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o ForwardAgent=yes -o ServerAliveInterval=30";
  assert.equal(read(`[ssh_connection]\nssh_args = ${everyday}`), "undefined@a");
  assert.throws(() => read("[defaults]\nyaml_valid_extensions = .yml"), /changes which variables win/);
  assert.throws(() => read("[defaults]\nremote_port = 22 # old"), /remote_port .* not a port/);
  assert.throws(() => read("remote_user = me"), /line 1: .* before any section/);
  box.write("site/b", "b");
  box.write("site/group_vars/ungrouped", "ansible_user: group");
  box.write("group_vars/all", "ansible_user: here");
  assert.equal(read(""), "group@a,group@b");
  assert.equal(read("[defaults]\nprecedence = groups_plugins_inventory, all_plugins_play"), "here@a,here@b");
  for (const name of ["site/group_vars", "group_vars"]) Deno.removeSync(join(box.dir, name), { recursive: true });
  box.write("play/group_vars/all.yml", "ansible_user: play");
  assert.equal(read("[defaults]\ninventory_ignore_extensions = .x, .ini\nplaybook_dir = play"), "play@b");
  assert.equal(read("[inventory]\nignore_patterns = ^b"), "undefined@a");
});

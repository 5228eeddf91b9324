import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { readAnsibleInventory } from "./read_ansible.ts";

type Vars = Record<string, string | number | null>;
type Listing = Record<string, { hosts?: string[]; children?: string[] }> & {
  _meta: { hostvars: Record<string, Vars> };
};

/** Compares every group's hosts, and how each is reached, with what Ansible lists. Gives the number of hosts. */
async function compareWithAnsible(box: Sandbox, path: string): Promise<number> {
  // An older Ansible, such as Debian 12's, would pass over .ini files too.
  const env = { ANSIBLE_INVENTORY_ANY_UNPARSED_IS_FAILED: "true", ANSIBLE_INVENTORY_IGNORE: ".txt" };
  const { code, stdout, stderr } = await box.exec(["ansible-inventory", "-i", path, "--list"], { env });
  assert.equal(code, 0, stderr);
  const listing: Listing = JSON.parse(stdout);
  const members = (group: string): string[] => {
    const { hosts = [], children = [] } = listing[group] ?? {};
    return [...hosts, ...children.flatMap(members)];
  };
  const expected = (name: string) => {
    const vars = listing._meta.hostvars[name] ?? {};
    // The order of the spellings is that of Ansible's ssh plugin, which `--list` does not apply.
    const get = (setting: string) => vars[`ansible_ssh_${setting}`] ?? vars[`ansible_${setting}`] ?? undefined;
    const [address, user, keyFile] = [get("host") ?? name, get("user")?.toString(), get("private_key_file")];
    return JSON.stringify({ name, address, port: Number(get("port")) || undefined, user, keyFile });
  };
  const groups = new Set(["all", ...Object.keys(listing).flatMap((group) => listing[group].children ?? [])]);
  for (const group of groups) {
    const found = readAnsibleInventory(path, `${group}[0:]`).map((host) => JSON.stringify(host));
    assert.deepEqual(found.sort(), [...new Set(members(group))].map(expected).sort(), `in the group ${group}`);
  }
  return new Set(members("all")).size;
}

const rarely = <T>(value: fc.Arbitrary<T>) => fc.oneof(fc.constant(undefined), fc.constant(undefined), value);
const numbered = (prefix: string) => fc.nat(999).map((number) => `${prefix}${number}`);
const vars = fc.record({
  ansible_host: rarely(fc.oneof(fc.ipV4(), numbered("name-"), numbered("2001:db8::"))),
  ansible_user: rarely(numbered("user")),
  ansible_port: rarely(fc.integer({ min: 1, max: 65_535 })),
  ansible_private_key_file: rarely(fc.oneof(numbered("~/keys/"), numbered("/my keys/#"))),
  other: rarely(fc.constant("{{ unrelated }}")),
}).chain((values) =>
  fc.nat(11).map((old): Vars =>
    Object.fromEntries(
      Object.entries(values).flatMap(([name, value], index) =>
        value === undefined ? [] : [[index === old ? name.replace("ansible_", "ansible_ssh_") : name, value]]
      ),
    )
  )
);
const FORMS = ["NAME", "NAME.yml", "NAME.yaml", "NAME.json", "NAME/a.yml", "NAME/b", "NAME/c/d.yaml", "NAME/e.txt"];
const varsFiles = fc.uniqueArray(fc.tuple(fc.constantFrom(...FORMS), vars), {
  maxLength: 2,
  selector: ([form]) => form,
})
  .filter((files) => !(files.some(([form]) => form === "NAME") && files.some(([form]) => form.includes("/"))));
const PATTERNS = ["1", "2", "3:2201", "[1:3]", "[1:5:2]:2202", "[08:11]", "-[a:c]", "[y:B:2].example", "[:1]-[a:b]"];
const hostLines = fc.uniqueArray(fc.tuple(fc.constantFrom(...PATTERNS), vars), {
  maxLength: 2,
  selector: ([at]) => at,
});
const NAMES = ["m", "b", "Z", "k", "a"];
/** A few groups that share hosts. A group's children come later in the list, so there is no cycle. */
const estate = fc.record({
  groups: fc.array(
    fc.record({
      hosts: hostLines,
      vars,
      priority: rarely(fc.nat(3)),
      children: fc.subarray(NAMES),
      files: fc.oneof(fc.constant([]), varsFiles),
    }),
    { minLength: NAMES.length, maxLength: NAMES.length },
  ),
  loose: hostLines,
  hostFiles: varsFiles,
});

Deno.test("generated INI and YAML inventories in one folder give what ansible-inventory gives", async () => {
  await using box = await sandbox();
  const writeVars = (folder: string, name: string, files: readonly [string, Vars][]) => {
    for (const [form, values] of files) {
      const text = form.endsWith(".json") ? JSON.stringify(values) : stringify(values, { version: "1.1" });
      box.write(`site/${folder}/${form.replace("NAME", name)}`, text);
    }
  };
  const assigned = (values: Vars) => Object.entries(values).map(([name, value]) => `${name}=${JSON.stringify(value)}`);

  for (const [id, { groups, loose, hostFiles }] of (await fc.sample(estate, { seed: 7, numRuns: 16 })).entries()) {
    const named = (lines: [string, Vars][]) => lines.map(([pattern, values]) => [`e${id}h${pattern}`, values] as const);
    const model = groups.map((group, index) => ({
      name: `e${id}${NAMES[index]}`,
      hosts: named(group.hosts),
      vars: { ...group.vars, ...group.priority === undefined ? {} : { ansible_group_priority: group.priority } },
      children: group.children.filter((child) => NAMES.indexOf(child) > index + id % 3).map((child) =>
        `e${id}${child}`
      ),
    }));
    for (const [index, { name }] of model.entries()) writeVars("group_vars", name, groups[index].files);
    writeVars("host_vars", `e${id}h1`, hostFiles);
    if (id % 2 === 0) {
      const lines = (hosts: ReturnType<typeof named>) =>
        hosts.map(([at, values]) => [at, ...assigned(values)].join(" "));
      const sections = model.flatMap(({ name, hosts, vars, children }) => [
        ...[`[${name}:vars]`, ...assigned(vars)],
        ...[`[${name}:children]`, ...children],
        ...[`[${name}]`, ...lines(hosts)],
      ]);
      box.write(`site/part${id}`, [...lines(named(loose)), ...sections].join("\n"));
    } else {
      const entries = model.map(({ name, hosts, vars, children }) => [name, {
        hosts: Object.fromEntries(hosts),
        vars,
        children: Object.fromEntries(children.map((child) => [child, null])),
      }]);
      const document = { all: { hosts: Object.fromEntries(named(loose)) }, ...Object.fromEntries(entries) };
      box.write(`site/more/part${id}${id % 4 === 1 ? ".yml" : ""}`, stringify(document, { version: "1.1" }));
    }
  }
  box.write("site/zz", "[all:vars]\nansible_user=everyone\n[ungrouped:vars]\nansible_port=2999\n");
  box.write("site/group_vars/all.yml", "ansible_private_key_file: /keys/all\n");
  box.write("site/passed-over.txt", "stray\n");
  box.write("site/read.ini", "kept\n");
  assert.ok(await compareWithAnsible(box, join(box.dir, "site")) > 100);
});

Deno.test("the corners of INI are read as Ansible reads them", async () => {
  await using box = await sandbox();
  const path = box.write(
    "hosts.ini",
    String.raw`; a comment
loose
twice:2201 ansible_user=first
[web]  # a comment
  twice:2202
[2001:db8::1]:2222
2001:db8::2
[2001:db8::[1:3]]:23
192.0.2.[1:3]:24
[a:b]side
quoted ansible_user="'two words'" ansible_private_key_file=/a\ b/'c#'"\d" # ansible_port=1
cut ansible_user=ann#e
unset ansible_user=None ansible_port="022"
[web:vars]
ansible_user = "deploy"  # a comment
ansible_port=2200 # a comment
[db]
db ansible_user=shared
db2
[empty]
`,
  );
  Deno.chmodSync(path, 0o755);
  assert.equal(await compareWithAnsible(box, path), 15);
});

Deno.test("the corners of YAML are read as Ansible reads them", async () => {
  await using box = await sandbox();
  const path = box.write(
    "hosts.yaml",
    `---
all:
  vars:
    one: &one {ansible_user: one, ansible_port: 2201}
    two: &two {ansible_user: two, ansible_private_key_file: /two}
  hosts:
    loose:
  children:
    web:
      hosts:
        merged: {ansible_port: 2202, <<: [*one, *two]}
        aliased: *two
        again: {ansible_user: lost}
        again: {ansible_port: "2203"}
        unset: {ansible_user: ~}
        "[2001:db8::1]:2222":
        word: {ansible_user: "no"}
      vars:
        ansible_user: >-
          folded
    short:
      hosts: only
      children: web
ungrouped:
  hosts: {merged: , alone: }
`,
  );
  assert.equal(await compareWithAnsible(box, path), 9);
});

Deno.test("patterns pick the hosts that ansible --list-hosts gives", async () => {
  await using box = await sandbox();
  const path = box.write(
    "hosts.ini",
    "loose\nw3\n[prod:children]\ndb\nweb\n[web]\nw[1:3]\ncanary\n[early]\ncanary\nd2\n[db]\nd2\nd1\nweb.example\n" +
      "[prod]\np1\n[six]\n2001:db8::1\n[empty]\n",
  );
  const term = fc.constantFrom(
    ...["all", "*", "web", "db", "early", "prod", "empty", "ungrouped", "w1", "canary", "web*", "w?", "*.example"],
    ...["[dw]1", "w[!1]", "~w\\d", "~(db|early)$", "~.*1\\Z", "web[0]", "web[-1]", "web[1:2]", "web[2:]", "web[1:0]"],
    ...["prod[0:2]", "prod[5:]", "all[0:2]", "all[3:6]", "e*[1]", "w*[4:]"],
  );
  const pattern = fc.tuple(
    fc.array(fc.tuple(fc.constantFrom("", "", "!", "&"), term), { minLength: 1, maxLength: 4 }),
    fc.constantFrom(",", ":", ", ", " "),
  ).map(([terms, joint]) => terms.map((parts) => parts.join("")).join(joint));
  const patterns = ["2001:db8::1", "web,2001:db8::1", ...await fc.sample(pattern, { seed: 3, numRuns: 300 })];
  // One play for each pattern, so that Ansible starts once.
  box.write("plays.json", JSON.stringify(patterns.map((hosts) => ({ hosts }))));
  const { code, stdout, stderr } = await box.exec(["ansible-playbook", "-i", path, "--list-hosts", "plays.json"]);
  assert.equal(code, 0, stderr);
  const listed = Array.from(
    stdout.matchAll(/hosts \(\d+\):\n((?: {6}.*\n)*)/g),
    ([, names]) => names.match(/\S+/g) ?? [],
  );
  assert.equal(listed.length, patterns.length);
  for (const [index, text] of patterns.entries()) {
    assert.deepEqual(readAnsibleInventory(path, text).map(({ name }) => name).sort(), listed[index].sort(), text);
  }
});

Deno.test("ansible.cfg and the environment give the user, port and key that Ansible hands to ssh", async () => {
  await using box = await sandbox();
  const path = box.write("hosts", "plain\nown ansible_user=own ansible_port=2201 ansible_private_key_file=/own\n");
  const ANSIBLE_CONFIG = box.write(
    "etc/site.cfg",
    '# note\n[defaults]\nRemote_User: "deploy" ; who\nremote_port = 2244\nprivate_key_file = keys/$USER\n',
  );
  const ssh = box.write("bin/ssh", '#!/bin/sh\necho "$@" >> "$0.log"\n');
  Deno.chmodSync(ssh, 0o755);
  for (const more of [{}, { ANSIBLE_REMOTE_USER: "env", ANSIBLE_REMOTE_PORT: "23", ANSIBLE_PRIVATE_KEY_FILE: "k" }]) {
    const env = { ...box.env, ANSIBLE_CONFIG, ...more };
    box.write("bin/ssh.log", "");
    const words = ["ansible", "-i", path, "all", "-f1", "-m", "raw", "-a", "true"];
    const { stderr } = await box.exec(words, { env: { ...env, ANSIBLE_SSH_EXECUTABLE: ssh } });
    const calls = Deno.readTextFileSync(`${ssh}.log`).matchAll(/Port=(\d+) .*IdentityFile="(.*?)".*User="(.*?)"/g);
    assert.deepEqual(
      readAnsibleInventory(path, "all", env, box.dir).map(({ port, keyFile, user }) => [`${port}`, keyFile, user]),
      Array.from(calls, (call) => call.slice(1)),
      stderr,
    );
  }
});

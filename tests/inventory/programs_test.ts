import assert from "node:assert/strict";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { startFleet } from "../support/fleet.ts";
import { together } from "../support/wait.ts";

function script(box: Sandbox, name: string, body: string): void {
  Deno.chmodSync(box.write(name, `#!/bin/sh\n${body}\n`), 0o755);
}

/** What a command comes to on each target, or the refusal. Nothing is connected to. */
async function planned(box: Sandbox, words: string[], command = "{host}", options = {}): Promise<string> {
  const { code, stderr } = await box.astuWith(options, "run", ...words, "--dry-run", `echo '<'${command}'>'`);
  if (code !== 0) return stderr;
  return [...stderr.split(/dry run/i).at(-1)!.matchAll(/'<'([^{\n]*)'>'/g)].map(([, text]) => text.replaceAll("'", ""))
    .join(" ");
}

const LISTING = JSON.stringify({
  web: { hosts: ["w1", "w2"], vars: { role: "web" } },
  site: { children: ["web"], vars: { role: "any" } },
  db: ["d1"],
  _meta: { hostvars: { w1: { ansible_host: "127.0.1.1", role: "own" }, d1: { role: { __ansible_unsafe: "db" } } } },
});

Deno.test("a program's targets, and Ansible's JSON from a script, a file or a pipe", async () => {
  await using box = await sandbox();
  script(box, "hosts.sh", "echo '127.0.1.[1-2] # two'");
  script(box, "json.sh", `echo '${LISTING}'`);
  script(box, "old.sh", `case "$*" in --list) echo '{"a": ["x", "y"]}';; "--host x") echo '{"role": "mine"}';; esac`);
  box.write("saved.json", `\ufeff${LISTING}\r\n`);
  const each = "{host}={var.role}";
  const all = "w1=own w2=web d1=db";
  const cases: [string[], string, string][] = [
    [["-T", "exec:./hosts.sh!127.0.1.1"], "{host}", "127.0.1.2"],
    [["-T", "exec:json.sh"], each, all],
    [["-T", "ansible:json.sh?group=site"], each, "w1=own w2=web"],
    [["--inventory", "json.sh", "-T", "@db"], each, "d1=db"],
    [["-T", "ansible:old.sh?host=x"], each, "x=mine"],
    [["-T", "ansible:saved.json"], each, all],
    [["-f", "saved.json"], each, all],
    [["-f", "-"], each, all],
    [["-T", "ansible:-?group=db"], each, "d1=db"],
  ];
  await together(cases, async ([words, command, expected]) => {
    assert.equal(await planned(box, words, command, { stdin: LISTING }), expected, words.join(" "));
  });
  assert.equal(await planned(box, ["-T", "ansible:/dev/stdin"], each, { stdin: "a role=ini" }), "a=ini");
});

Deno.test("a program that fails, hangs or prints nothing refuses the job", async () => {
  await using box = await sandbox();
  const cases: [string, RegExp][] = [
    ["echo 127.0.1.1; echo no token=hunter2 >&2; exit 4", /exited with 4\n +no token=\*\*\*/],
    ["echo 127.0.1.1; kill -9 $$", /killed by SIGKILL/],
    ["echo 127.0.1.1; sleep 100; :", /did not end within/],
    ["echo '# none'", /printed no targets/],
    [`echo '{"web": ["w1"'`, /not a JSON object/],
    [`echo '{"error": {"code": 403}}'`, /error has no hosts/],
    [`echo '{"_meta": {"hostvars": {}}}'`, /has no hosts/],
  ];
  cases.forEach(([body], at) => script(box, `p${at}`, body));
  await together([...cases.entries()], async ([at, [body, said]]) => {
    const env = body.includes("sleep") ? { ASTU_EXEC_TIMEOUT: "300ms" } : {};
    assert.match(await planned(box, ["-T", `exec:./p${at},127.0.1.9`], "{host}", { env }), said);
  });
});

Deno.test("a program runs only where the user named it", async () => {
  await using box = await sandbox();
  const mark = `${box.dir}/ran`;
  script(box, "site/dynamic", `touch ${mark}; echo '${LISTING}'`);
  script(box, "relay", "echo exec:site/dynamic");
  box.write("jinja.yml", `all: {hosts: {a: {ansible_host: "{{ lookup('pipe', 'touch ${mark}') }}"}}}`);
  const proxied = { a: ["a"], _meta: { hostvars: { a: { ansible_ssh_args: "-o ProxyCommand=x" } } } };
  box.write("proxied.json", JSON.stringify(proxied));
  box.write("plugin.js", 'export default { scheme: "x-a", expand: () => "exec:site/dynamic" };');
  box.write("plain", "a");
  const settings = "inventory = site/dynamic\nvault_password_file = site/dynamic";
  box.write("ansible.cfg", `[defaults]\n${settings}\n[ssh_connection]\nssh_extra_args = -o ProxyCommand=x`);
  const lists = ["exec:site/dynamic", "ansible:site/dynamic", "ansible:jinja.yml"];
  const cases: [string[], RegExp][] = [
    ...lists.map((text, at): [string[], RegExp] => [["-f", box.write(`list${at}`, text)], /only where you name it/]),
    ...["ansible:site", "exec:relay", "@web"].map((word): [string[], RegExp] => [["-T", word], /only where you name/]),
    [["--plugin", "plugin.js", "-T", "x-a://b"], /only where you name it/],
    [["-f", "proxied.json"], /ProxyCommand.* only where you name it/],
    [["-T", "ansible:plain"], /ProxyCommand.*unasked/],
    [["-T", "ansible:jinja.yml"], /vault_password_file would have Ansible run code/],
    [["-T", "exec:site/dynamic prod"], /could be an argument/],
  ];
  await together(cases, async ([words, said]) => assert.match(await planned(box, words), said, words.join(" ")));
  assert.throws(() => Deno.statSync(mark), Deno.errors.NotFound);
});

Deno.test("Ansible gives what takes a plugin, Jinja or the vault", async () => {
  await using box = await sandbox();
  const env = { ANSIBLE_VAULT_PASSWORD_FILE: box.write("password", "quince") };
  box.write("site/a", `[web]\nw1 n=1 ports=[1,2]\nw2 n=2 bad="{{ absent }}"\n[db]\nd1\n`);
  box.write("site/b.yml", "plugin: constructed\ngroups: {odd: n | default(0) is odd}");
  box.write("site/group_vars/db", "rack: sealed");
  const [inline] = await Promise.all([
    box.exec(["ansible-vault", "encrypt_string", "opened", "--name", "word"], { env }),
    box.exec(["ansible-vault", "encrypt", "site/group_vars/db"], { env }),
  ]);
  const rack = `rack: "r{{ n + hostvars['w2'].n }}"\nplain: "{{ inventory_hostname }}-{{ n }}"`;
  box.write("group_vars/web.yml", `ansible_port: "{{ 2200 + n }}"\n${rack}\n${inline.stdout}`);
  const web = "ansible:site/a?group=web";
  const cases: [string, string, RegExp, object?][] = [
    [web, "{var.rack}:{var.ansible_port}:{var.plain}", /^r3:2201:w1-1 r4:2202:w2-2$/],
    ["ansible:site?group=odd", "{var.word}", /^opened$/],
    ["ansible:site/a?group=db", "{var.rack}", /^sealed$/],
    ["ansible:site/a?group=db", "{host}", /in Ansible's vault.*\n[^]*ANSIBLE_VAULT_PASSWORD_FILE/, {}],
    ["ansible:site/a?host=w1", "{var.ports}", /a list or a mapping/],
    ["ansible:site/a?host=w2", "{var.bad}", /gave no value\n.*absent/],
    [web, "{host}", /needs Jinja.* ansible is not installed/, { PATH: "/nowhere" }],
  ];
  await together(cases, async ([word, command, said, own = env]) => {
    assert.match(await planned(box, ["-T", word], command, { env: own }), said);
  });
});

Deno.test("a host is reached here, through its own proxy, or not at all", async () => {
  await using fleet = await startFleet(3);
  const [gate, host] = fleet.hosts;
  script(fleet, "via", `echo >> ${fleet.dir}/proxied; exec ssh -F ${fleet.sshConfig} -W "$1" ${gate}`);
  fleet.write(
    "hosts",
    `ctl ansible_connection=local\nwin ansible_connection=winrm\n[far]\n` +
      `jumped ansible_host=${host} ansible_ssh_common_args='-o ProxyJump=${gate}'\n` +
      `again ansible_host=${host} ansible_ssh_extra_args='-J ${gate}'\n` +
      `piped ansible_host=${host} ansible_ssh_common_args='-o ProxyCommand="${fleet.dir}/via %h:%p"'\n` +
      `direct ansible_host=${host}\n`,
  );
  const uses = () => Deno.readTextFileSync(`${fleet.dir}/proxied`).length;
  const run = (...words: string[]) => fleet.astu("run", "-F", fleet.sshConfig, ...words, "echo {host}");
  const said = async () => (await fleet.tasks()).map(({ stdout, error }) => stdout?.trim() || error);
  assert.match(
    (await run("-T", "ansible:hosts", "--confirm=5")).stderr,
    /proxy +ProxyJump=[^]*winrm, not SSH; will fail/,
  );
  assert.deepEqual(await said(), [
    "localhost",
    "its ansible_connection is winrm, not SSH",
    "jumped",
    "piped",
    "direct",
  ]);
  for (const words of [["ansible:hosts", "-x", "ctl,win"], ["job:last", "--transport=openssh"]]) {
    const { code, stderr } = await run("-T", ...words, "--confirm=3");
    assert.equal(code, 0, stderr);
    assert.deepEqual(await said(), ["jumped", "piped", "direct"]);
  }
  assert.equal(uses(), 3);

  fleet.write("closed", `a ansible_host=${host} ansible_ssh_args='-J ${gate}:1'`);
  for (const transport of ["builtin", "openssh"]) {
    assert.equal((await run("-T", "ansible:closed", `--transport=${transport}`, "--confirm=1")).code, 3);
  }
  await run("-T", "ansible:hosts?host=win,piped", "--canary=1", "--confirm=2");
  assert.equal(uses(), 3);
  const resumed = await fleet.astu("resume", "--confirm=1");
  assert.deepEqual([(await said())[1], uses()], ["piped", 4], resumed.stderr);

  await using other = await sandbox();
  await other.astu("import", other.write("job", (await fleet.astu("export")).bytes));
  const [{ job_id }] = (await other.json("jobs")).data.jobs;
  assert.match(await planned(other, ["-T", `job:${job_id}`]), /now leads to/);
});

Deno.test("astu's inventory has ranges, variables and hosts with no user, which edits leave whole", async () => {
  await using box = await sandbox();
  const path = `${box.home}/.config/astu/inventory.yml`;
  assert.equal((await box.astu("inventory", "init")).code, 0);
  assert.match((await box.astu("inventory", "init")).stderr, /already exists/);
  const example = Deno.readTextFileSync(path);
  assert.equal((await box.astu("inventory", "add", "first", "127.0.1.1")).code, 0);
  box.write(path, example.replace(/^( +)# (?=[ -]|\w+:)/gm, "$1"));
  assert.match((await box.astu("inventory", "validate")).stdout, /23 hosts/);

  const text = `defaults: {vars: {n: 010, gone: x}}
groups: {a: {vars: {n: a}}, b: {vars: {n: b, list: [1]}}}
hosts:
  - name: web[1-2]
    address: 127.0.1.[1-2]
    groups: [b, a]
  - {name: "old[1-2]", address: 127.0.1.3, ssh_user: me, vars: {gone: }}
  - {name: alias, groups: b, vars: {n: own}}
`;
  box.write(path, text);
  box.write(`${box.home}/.ssh/config`, "User ops\nHost alias\nHostName 127.0.1.4");
  const each = "{user}@{host}={var.n}";
  assert.equal(await planned(box, ["-T", "@a,inventory:alias"], each), "ops@web1=a ops@web2=a ops@alias=own");
  assert.equal(await planned(box, ["-T", "@all", "-x", "web1,you@web2", "-l", "you"], "{user}{var.n}"), "me010 youown");
  assert.match(await planned(box, ["-T", "@b"], "{var.list}"), /list of the host web1 is a list .*line 2/);
  assert.match(await planned(box, ["-T", "@all"], "{var.gone}"), /^error.*gone/);
  assert.match((await box.astu("inventory", "remove", "web1")).stderr, /only part of the range/);
  assert.equal((await box.astu("inventory", "remove", "web[1-2]", "alias")).code, 0);
  assert.equal(Deno.readTextFileSync(path), text.replace(/ {2}- name: web[^]*a\]\n| {2}- \{name: alias.*\n/g, ""));
  box.write(path, text.replace("1.[1-2]", "1.[1-3]"));
  assert.match((await box.astu("inventory", "validate")).stderr, /line 5: name stands for 2 and address for 3/);
});

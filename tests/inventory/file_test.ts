import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { addHost, type NewHost, removeHosts } from "../../src/inventory/edit.ts";
import { sandbox } from "../support/astu.ts";

const host = (name: string): string => `{name: ${name}, address: ${name}.test, ssh_user: ops}`;
const file = (...names: string[]): string => `hosts:\n${names.map((name) => `  - ${host(name)}\n`).join("")}`;
const ASH: NewHost = { name: "ash", address: "ash.test", user: "ops", tags: [], groups: [], update: new Map() };

interface Listed {
  hosts: { name: string; port: number; update: Record<string, boolean> }[];
}

Deno.test("the inventory is the flag's, the variable's, the project's, then the user's", async () => {
  await using box = await sandbox();
  const found = async (env: Record<string, string>, ...flags: string[]): Promise<string> => {
    const { data, error } = JSON.parse((await box.astuWith({ env }, "hosts", "list", "--json", ...flags)).stdout);
    return error?.code ?? data.hosts[0].name;
  };
  assert.equal(await found({}), "CONFIG_NOT_FOUND");
  box.write(`${box.home}/.config/astu/inventory.yml`, file("user"));
  assert.equal(await found({}), "user");
  box.write("config/inventory.yml", file("project"));
  assert.equal(await found({}), "project");
  const env = { ASTU_INVENTORY: box.write("a.yml", file("variable")) };
  assert.equal(await found(env), "variable");
  assert.equal(await found(env, "--inventory", box.write("b.yml", file("flag"))), "flag");
  assert.equal(await found({ ASTU_INVENTORY: "gone.yml" }), "CONFIG_NOT_FOUND");
});

Deno.test("every fault is listed with its line", async () => {
  await using box = await sandbox();
  box.write(
    "config/inventory.yml",
    `defaults:
  update: {alow_reboot: true, preview_upgrades: maybe}
hosts:
  - name: oak
    adress: 192.0.2.1
    ssh_user: " "
    port: 70000
  - {name: Oak, address: "root:hunter2@x", user: a, tags: "a, b"}
  - {name: elm, name: ash}
  - fir
`,
  );
  const { code, stderr } = await box.astu("inventory", "validate");
  assert.equal(code, 2);
  const faults = [
    /^2: "alow_reboot".*mean allow_reboot/,
    /^2: preview_upgrades: "maybe"/,
    /^5: "adress".*mean address/,
    /^6: ssh_user is blank/,
    /^7: port: "70000"/,
    /^8: "user".*mean ssh_user/,
    /^8: address: it holds a password/,
    /^8: the name "Oak".*line 4/,
    /^8: .*comma/,
    /^9: name is given twice/,
    /^10: a host must be a mapping/,
  ];
  const lines = stderr.split("\n  line ").slice(1);
  assert.equal(lines.length, faults.length, stderr);
  faults.forEach((fault, index) => assert.match(lines[index], fault));
  assert.doesNotMatch(stderr, /hunter2/);
});

Deno.test("no hosts, broken YAML, runaway aliases and a huge file are refused", async () => {
  await using box = await sandbox();
  const laughs = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]\n`);
  const cases: [string, RegExp][] = [
    ["", /CONFIG_INVALID.*no hosts/],
    ["hosts:\n  - {name: a\n  - b: [\n", /CONFIG_INVALID.*line 3: this is not YAML/],
    ["hosts:\n  - name:\u00a0a\n    port: 22\n", /line 2: this has a no-break space/],
    ["```yaml\nhosts:\n```\n", /line 1: this is a Markdown fence/],
    ["hosts: &h [*h]\n", /CONFIG_INVALID.*\*h refers to no value/],
    [`hosts: ${"[".repeat(100_000)}`, /CONFIG_INVALID/],
    [`a0: &a0 x\n${laughs.join("")}`, /LIMIT_EXCEEDED.*aliases/],
    [`#${"x".repeat(16 * 1024 * 1024)}`, /LIMIT_EXCEEDED.*16 MiB/],
  ];
  for (const [text, refusal] of cases) {
    box.write("config/inventory.yml", text);
    assert.match(JSON.stringify((await box.json("inventory", "validate")).error), refusal);
  }
});

Deno.test("list shows the effective policy, of a file as Windows saves it", async () => {
  await using box = await sandbox();
  const text = `defaults: {update: {require_manual_approval: no}}
hosts:
  - &first {name: 010, address: 192.0.2.1, ssh_user: ops, port: "2222", tags: [a, b]}
  - {<<: *first, name: elm, update: {allow_reboot: Yes}}
`;
  Deno.writeFileSync(`${box.dir}/i.yml`, Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le"));
  assert.deepEqual((await box.astu("hosts", "list", "--inventory=i.yml", "-o", "csv")).stdout.split("\n").slice(1), [
    '010,192.0.2.1,ops,2222,"a,b",,true,true,false,false,false,',
    'elm,192.0.2.1,ops,2222,"a,b",,true,true,false,true,false,',
    "",
  ]);
  const { stdout } = await box.astu("hosts", "list", "--inventory=i.yml");
  assert.match(stdout, /\| elm +\| ops@192\.0\.2\.1:2222 \| a, b +\| may reboot \|/);
  const update = "{allow_reboot: true, refresh_package_index: false, preview_upgrades: false}";
  box.write("j.yml", `hosts: [{name: oak, address: "::1", ssh_user: ops, groups: lab, tags: a, update: ${update}}]`);
  assert.match(
    (await box.astu("hosts", "list", "--inventory=j.yml")).stdout,
    /\| ops@\[::1\]:22 \| @lab, a +\| needs approval, may reboot, no refresh, no preview \|/,
  );
});

Deno.test("an edit changes the host's own lines and no other byte, in any layout and encoding", async () => {
  await using box = await sandbox();
  const block = (name: string) => `- name: ${name}\n  address: ${name}.test\n  ssh_user: ops\n`;
  const layouts: ((more: boolean) => string)[] = [
    (more) => `# café\nhosts:\n${block("oak")}  # port: 22\n${more ? block("ash") : ""}\n# end\ndefaults:\n`,
    (more) => `hosts: # café\n    - ${host("oak")} # old\n${more ? `    - ${host("ash")}\n` : ""}# end\n`,
    (more) => `hosts: [${host("oak")}${more ? `, ${host("ash")}` : ""}] # café\n`,
    (more) => `hosts: [\n  ${host("oak")}, # café\n${more ? `  ${host("ash")},\n` : ""}]\n`,
  ];
  const encodings = [
    (text: string) => Buffer.from(text),
    (text: string) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
    (text: string) => Buffer.from(`\ufeff${text}`, "utf16le"),
  ];
  const path = `${box.dir}/i.yml`;
  for (const layout of layouts) {
    for (const encode of encodings) {
      Deno.writeFileSync(path, encode(layout(false)));
      await addHost(path, ASH);
      assert.equal(Buffer.from(Deno.readFileSync(path)).toString("latin1"), encode(layout(true)).toString("latin1"));
      await removeHosts(path, ["ash"]);
      assert.deepEqual(Buffer.from(Deno.readFileSync(path)), encode(layout(false)));
    }
  }
  const latin = Buffer.from(layouts[0](false), "latin1");
  await assert.rejects(addHost(box.write("i.yml", latin), ASH), { message: /is not UTF-8/ });
  assert.deepEqual(Buffer.from(Deno.readFileSync(path)), latin);
  for (const empty of ["hosts: []", "hosts:\n", "# soon", '{"hosts": []}']) {
    assert.equal((await addHost(box.write("i.yml", empty), ASH)).name, "ash");
  }
  box.write("i.yml", `hosts:\n# about oak\n${block("oak")}  # inside\n  tags:\n# about elm\n${block("elm")}`);
  await removeHosts(path, ["oak"]);
  assert.equal(Deno.readTextFileSync(path), `hosts:\n# about oak\n  # inside\n# about elm\n${block("elm")}`);
});

Deno.test("an edit that is refused leaves the file as it was", async () => {
  await using box = await sandbox();
  const text = `hosts:\n  - &base ${host("oak")}\n  - {<<: *base, name: elm}\n`;
  const path = box.write("config/inventory.yml", text);
  const refusals: [string[], RegExp][] = [
    [["add", "OAK", "a@b"], /already has a host named "oak"/],
    [["add", "ash", "a@b", "--update", "allow_rebot=true"], /mean allow_reboot/],
    [["remove", "elm", "oka"], /no host named "oka"\n.*mean oak/],
    [["remove", "oak"], /anchor/],
    [["remove", "oak", "elm"], /with no host/],
  ];
  for (const [words, refusal] of refusals) {
    const { code, stderr } = await box.astu("inventory", ...words);
    assert.match(stderr, refusal);
    assert.deepEqual([code, Deno.readTextFileSync(path)], [2, text]);
  }
});

Deno.test("edits at once all land, and the link and mode stay", async () => {
  await using box = await sandbox();
  const first = await box.json<Listed>("hosts", "add", "no", "ops@[::1]:2222", "--update=allow_reboot=yes");
  assert.partialDeepStrictEqual(first.data.hosts, [{ name: "no", port: 2222, update: { allow_reboot: true } }]);
  const real = `${box.home}/.config/astu/inventory.yml`;
  Deno.chmodSync(real, 0o640);
  Deno.symlinkSync(real, `${box.dir}/link.yml`);
  const names = ["a", "b", "c", "d", "e", "f"];
  await Promise.all(names.map((name) => box.astu("hosts", "add", name, `ops@${name}.test`, "--inventory=link.yml")));
  assert.equal((await box.astu("hosts", "remove", "no", "--inventory=link.yml")).code, 0);
  assert.deepEqual((await box.json<Listed>("hosts", "list")).data.hosts.map(({ name }) => name).sort(), names);
  assert.deepEqual([Deno.statSync(real).mode! & 0o777, Deno.lstatSync(`${box.dir}/link.yml`).isSymlink], [0o640, true]);
});

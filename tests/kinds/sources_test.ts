import assert from "node:assert/strict";
import * as fc from "fast-check";
import { nameOf } from "../../src/targets/format.ts";
import { resolve } from "../resolvers/request.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";

/** What `lookup --fold` prints for each line of arguments, or what it refuses with. */
async function expectSets(box: Sandbox, cases: Record<string, string | RegExp>, env = {}) {
  await Promise.all(
    Object.entries(cases).map(async ([words, expected]) => {
      const { code, stdout, stderr } = await box.astuWith({ env }, "lookup", "--fold", ...words.split(" "));
      if (typeof expected === "string") return assert.equal(stdout, `${expected}\n`, `${words}: ${stderr}`);
      assert.match(stderr, expected, words);
      assert.equal(code, 2, words);
    }),
  );
}

async function namesOf(word: string, env: Record<string, string>) {
  try {
    return (await resolve(word, { env })).targets.map(nameOf).sort();
  } catch (error) {
    if (/there are no targets/.test(String(error))) return [];
    throw error;
  }
}

const wordsOf = ({ stdout }: { stdout: string }) => stdout.split(/[\s,]+/).filter(Boolean).sort();

function writeClusterShell(box: Sandbox) {
  const folder = `${box.home}/.config/clustershell`;
  box.write(`${folder}/groups.conf`, "[Main]\ndefault: roles\n");
  box.write(
    `${folder}/groups.d/site.yaml`,
    `roles:
  web: 'web[1-4]'
  db: '@racks:r[2-3]!@web'
  odd: 'web*&*[1,3,5]'
  none: ''
  loop: '@loop'
  all: '@web,@db'
racks:
  r1: web1 web2
  r2: ['web[3-5]', web6]
  r3: web7
`,
  );
  box.write(
    `${folder}/groups.conf.d/own.conf`,
    "[flat,twin]\nmap: true ; sed -n 's/^$GROUP: //p' $SOURCE.txt\nlist: cut -d: -f1 ${CFGDIR}/$SOURCE.txt\n" +
      "[broken]\nmap: echo web1; echo no database >&2; exit 3\n",
  );
  box.write(`${folder}/groups.conf.d/flat.txt`, "a: web1 web8\r\nb: @a,web9\r\n");
  box.write(`${folder}/groups.conf.d/twin.txt`, "a: web2\n");
}

Deno.test("ClusterShell's groups and wildcards give what nodeset gives", async () => {
  await using box = await sandbox();
  writeClusterShell(box);
  const words = "@web @db @odd @all @* @racks:r[1-2] @racks:* @flat:b @flat:* @twin:a @web^@racks:r2 @web!@none " +
    "web* web? *[2-5] @db&*7 @all!*[1-2] @flat:b,web?!@db @@racks";
  await Promise.all(
    words.split(" ").map(async (word) => {
      const expected = wordsOf(await box.exec(["nodeset", "-e", word]));
      assert.notDeepEqual(expected, [], word);
      assert.deepEqual(await namesOf(word, box.env), expected, word);
    }),
  );
  await expectSets(box, {
    "-T @wbe": /unknown group in ClusterShell's source roles[^]*Did you mean web/,
    "-T @web -x @racks:r9": /unknown group/,
    "-T @rakcs:r1": /unknown source[^]*Did you mean racks/,
    "-T @loop": /holds itself/,
    "-T @broken:a": /failed: no database/,
    "-T @flat:a'$(true)'": /unknown group/,
  });
});

Deno.test("@group is found wherever it is kept, and refused where two sources differ", async () => {
  await using box = await sandbox();
  box.write("ansible.cfg", "[defaults]\ninventory = ./hosts.ini\n");
  box.write("hosts.ini", "[web]\nweb[1:4]\n[edge]\nweb8\n[db]\nweb9\n[moved]\noak ansible_host=127.0.9.9\n");
  box.write("other.yml", "all:\n  children:\n    edge:\n      hosts:\n        web6:\n");
  await expectSets(box, {
    "-T @edge": "ansible:hosts.ini?host=web8",
    "-T @all&web[8-9]": "ansible:hosts.ini?host=web[8-9]",
    "-T @edge --inventory other.yml": "ansible:other.yml?host=web6",
    "--group edge --inventory hosts.ini": "ansible:hosts.ini?host=web8",
    "-T @web --inventory other.yml": /unknown group in other.yml/,
    "--tag a --inventory hosts.ini": /is an Ansible inventory/,
  });
  await expectSets(box, { "-T @edge": "ansible:other.yml?host=web6" }, { ANSIBLE_INVENTORY: "other.yml" });

  writeClusterShell(box);
  const hosts = [1, 2, 3, 4].map((n) => `  - { name: w${n}, address: 127.0.9.${n}, groups: [web] }\n`).join("");
  const oak = "  - { name: oak, address: 127.0.9.5, tags: [t], groups: [moved, 'a:b'] }\n";
  box.write("config/inventory.yml", `hosts:\n${hosts}${oak}`);
  await expectSets(box, {
    "-T @web": "inventory:w[1-4]",
    "-T @all": "inventory:w[1-4],inventory:oak",
    "--tag t": "inventory:oak",
    "-T @a:b": "inventory:oak",
    "-T @odd": "web[1,3,5]",
    "-T @db": /ambiguous[^]*'ansible:hosts.ini\?group=db' \(1 host\) or '?@roles:db'? \(3 hosts\)/,
    "-T @moved": /ambiguous[^]*@inventory:moved/,
    "-T @inventory:moved": "inventory:oak",
    "-T @moved --inventory config/inventory.yml": "inventory:oak",
    "-T @edge --inventory config/inventory.yml": /unknown group in config/,
    "-T 127.0.9.[4-5] -x oa*": "127.0.9.4",
  });
  await expectSets(box, { "-T @moved": "inventory:oak", "-T @odd": /gone/ }, { ANSIBLE_INVENTORY: "gone" });
  assert.doesNotMatch((await box.astu("updates", "plan", "-T", "@moved")).stderr, /ambiguous/);
});

Deno.test("genders: gives what nodeattr gives, and its attributes are variables", async () => {
  await using box = await sandbox();
  const file = box.write(
    "genders",
    "# site\nweb[1-8] all,bmc=%n-bmc\nweb[1-4] a\nweb[3-5],web6 x-y # note\nweb[2,4,6,8]\tk=v-1\nweb1 k=2\nweb9\n",
  );
  const env = { PDSH_GENDERS_FILE: file };
  const { query } = fc.letrec<{ query: string }>((tie) => ({
    query: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("all", "a", "x-y", "k", "k=v-1", "k=2", "bmc=web3-bmc"),
      tie("query").map((inner) => `~${inner}`),
      tie("query").map((inner) => `(${inner})`),
      fc.tuple(tie("query"), fc.constantFrom("||", "&&", "--", " && ", " || "), tie("query")).map((p) => p.join("")),
    ),
  }));
  for (const text of await fc.sample(query, { seed: 1, numRuns: 150 })) {
    const expected = await box.exec(["nodeattr", "-f", file, "-n", text]);
    assert.equal(expected.code, 0, text);
    assert.deepEqual(await namesOf(`genders:${text}`, env), wordsOf(expected), text);
  }
  box.write("twice", "web1 a\nweb[1-2] a\n");
  await expectSets(box, {
    "-T genders:*": "web[1-9]",
    "-T genders:a&&k!web1": "web[2,4]",
    "-T genders:all --where bmc=web3-bmc --where a=true": "web3",
    "-T genders:~alll": /no attribute[^]*Did you mean all/,
    "-T genders:a,rack1": /could be part of the query/,
    "-T genders:a||": /not a genders query/,
    "-T genders:a?file=twice": /twice, line 2: "a" is given twice for web1/,
  }, env);
});

Deno.test("ssh-config: and wildcards pick by name", async () => {
  await using box = await sandbox();
  box.write(`${box.home}/.ssh/config`, "Include more\nHost db-eu db-us app-eu db-* !db-x\n  HostName %h.test\n");
  box.write(`${box.home}/.ssh/more`, "Host db-asia\n  Port 2\n");
  box.write("list.txt", "web1\n*\n");
  await expectSets(box, {
    "-T ssh-config:db-*": "db-asia,db-eu,db-us",
    "-T ssh-config:*&*-EU": "db-eu,app-eu",
    "-T ssh-config:* -x db-*": "app-eu",
    "-T web[1-3],127.0.9.1 -x *b1": "web[2-3]",
    "-T ssh-config:bd-*": /matches no host of ssh_config/,
    "-T web[1-3] -x wbe*": /matches no name/,
    "-f list.txt": /line 2: "\*" holds a wildcard/,
  });
  await box.astu("ping", "-T", "web[1-3]", "-p", "1", "--confirm=3");
  assert.deepEqual((await box.tasks("-T", "*2")).map(({ name }) => name), ["web2"]);
});

Deno.test("^file and -host mean what they mean to pdsh", async () => {
  await using box = await sandbox();
  box.write("some", "web1\nweb[4-5]\n");
  box.write("more", "#include some\nweb2\n");
  const lists = ["^some", "web2,^some", "web[1-5],-web[2-3]", "-web2,web[1-3]", "web[1-6],-^some", "web[1-3] -web2"];
  await Promise.all(lists.map(async (list) => {
    const pdsh = await box.exec([
      "pdsh",
      "-R",
      "exec",
      "-N",
      ...list.split(" ").flatMap((w) => ["-w", w]),
      "echo",
      "%h",
    ]);
    const { data } = await box.json<{ targets: { name: string }[] }>("lookup", ...list.split(" ").map((w) => `-T${w}`));
    assert.deepEqual(data.targets.map(({ name }) => name).sort(), wordsOf(pdsh), list);
  }));
  await expectSets(box, {
    "-T web[1-5] -x ^some": "web[2-3]",
    "-T web[1-2]^web[2-3]": "web[1,3]",
    "-T-web1": /only leaves hosts out/,
    "-T web[1-3],-web1&web2": /starts with -/,
    "-T ^more": /#include/,
  });
});

Deno.test("--pick takes some at random, last of all, and the plan says so", async () => {
  await using box = await sandbox();
  box.write("h.csv", `host,odd\n${Array.from({ length: 200 }, (_, n) => `127.0.1.${n},${n % 2}\n`).join("")}`);
  const flags = ["-f", "h.csv", "--where", "odd=1", "--pick"];
  const picks = (await Promise.all([1, 2].map(() => box.astu("resolve", ...flags, "20")))).map(wordsOf);
  assert.notDeepEqual(picks[0], picks[1]);
  assert.equal(new Set(picks[0].filter((host) => /[13579]$/.test(host))).size, 20);
  const plan = await box.astu("run", ...flags, "3", "--confirm=3", "--dry-run", "echo {var.odd} {count}");
  assert.match(plan.stderr, /picked +3 of 100 at random[^]*echo 1 3/);
  await expectSets(box, { "-T web[1-3] --pick 5": "web[1-3]", "--pick 1": /no targets to pick/ });
  assert.match((await box.astu("run", ...flags, "3", "--shard", "0/2", "true")).stderr, /each shard/);
});

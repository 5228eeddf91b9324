import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { targetLabel } from "../../src/targets/format.ts";
import { folderWith, listed, resolve } from "./request.ts";

async function read(content: string | Uint8Array, name = "hosts.txt"): Promise<{ hosts: string; warnings: string }> {
  using folder = folderWith({ [name]: content });
  const { targets, warnings } = await resolve([], { sources: [{ kind: "file", path: `${folder.path}/${name}` }] });
  return { hosts: targets.map(targetLabel).join(" "), warnings: warnings.join("\n") };
}

Deno.test("a list reads the same however it was saved", async () => {
  const lists = [
    "web1\nweb2\nweb3",
    "\ufeffweb1\r\nweb2\r\n\r\nweb3\r\n\x1a",
    "web1\rweb2\rweb3",
    "# host,user\nweb1, web2;\tweb3 # web4\n,,\n",
    `"web1"\n'web2',\u00a0“web3”\n`,
    "web[1, 2-4] ! web4\n",
    Buffer.from("\ufeffweb1\r\nweb[2,3]\r\n", "utf16le"),
    "Hostname\nweb1\nweb2\nweb3\n",
  ];
  for (const list of lists) assert.deepEqual(await read(list), { hosts: "web1 web2 web3", warnings: "" });
  await assert.rejects(read(Buffer.from("web1\r\nweb2\r\n", "utf16le")), { message: /NUL byte/, suggestion: /UTF-8/ });
});

Deno.test("a table gives its hosts with their users and ports, and nothing else", async () => {
  const tables = [
    "host,user,port\nweb1,root,2222\nweb2,,\n",
    'Fleet report,,\n,,\n"Port";"Note";"HOST";"User"\r\n2222.0;"a;\r\nb";"web1";root\r\n;;;\r\n;;web2',
    "role\tIP Address\tHost Name\tuser\tport\n\t10.0.0.1\tweb1\troot\t2222\n\t\tweb2\t\t\n",
    'sep=,\nhost, note, user, port\nweb1, rack #3, root, 2222\n# "web3\nhost,note,user,port\nweb2 # a, b, c, d\n',
  ];
  for (const table of tables) {
    assert.deepEqual(await read(table, "hosts.csv"), { hosts: "root@web1:2222 web2", warnings: "" });
  }
});

Deno.test("headings never become hosts, nor hosts titles, without a word", async () => {
  await assert.rejects(read("name,os\nweb1,linux\n"), /line 1: "name" looks like a heading/);
  await assert.rejects(read("Server,OS\nweb1,linux\n", "a.csv"), /line 1: "Server" looks like a heading/);
  await assert.rejects(read("HOST   USER\nweb1   root\n"), /line 1: "HOST" looks like a heading/);
  await assert.rejects(read("web1\nhost\nweb2\n"), /line 2: "host" may be a host/);
  assert.match((await read("web1,web2\nhost,web3\nweb4\n")).warnings, /skipped the title rows/);
  assert.equal((await read("web1\ndns://host\nserver\n")).hosts, "web1 host server");
});

Deno.test("an error or a warning names the file and the line", async () => {
  const faults: [string, RegExp][] = [
    ["web1\n\n10.0.0.256\n", /hosts.txt, line 3: "10.0.0.256" is not an address/],
    ["web1\n10.0.0.[255-256]\n", /hosts.txt, line 2: "10.0.0.256"/],
    ["web1\n./gone\n", /hosts.txt, line 2: cannot open .*gone: no such file/],
    ['host,note,port\nweb1,"a\nb",22\n\nweb2,,x\n', /line 5: "x" is not a port/],
    ["host,user\nweb1,root\n,root\n", /line 3: the row has no host/],
    ["host,port\nweb1:22,2222\n", /line 2: the target's port differs/],
    ["host,user\nweb[1,2],root\n", /line 2: the row has more cells/],
    ['host,user\nweb1,root\n"web2,root\nweb3,root\n', /line 3: a quote is not closed/],
    ["host,port,port\nweb1,1,2\n", /line 1: "port" heads two columns/],
    ["ssh://ops:plum;pear@web1\n", /^(?!.*(plum|pear)).*line 1: .*password/],
    ["host,user\nssh://ops:plum,pear@web1\n", /^(?!.*(plum|pear)).*line 2: .*password/],
    ["PK\x03\x04\0\0 and so on, for a while", /not a text file/],
    ["# nothing\n", /no targets: .*hosts.txt holds no targets/],
    ["host,user\n", /no targets/],
  ];
  for (const [content, message] of faults) await assert.rejects(read(content), { code: "TARGET_INVALID", message });
  assert.match((await read("web1\ngone.test\n")).warnings, /cannot resolve gone.test \(from .*hosts.txt, line 2\)/);
});

Deno.test("an include is relative to its file, and may be repeated but not circular", async () => {
  using folder = folderWith({
    "all": "file:sub/a\nfile:sub/b!web2\n",
    "sub/a": "file:c",
    "sub/b": "./c web2 web3 c",
    "sub/c": "web1",
    "loop": "file:sub/back",
    "sub/back": "../loop",
  });
  assert.equal(await listed(`${folder.path}/all`), "127.0.9.1 127.0.9.3 c");
  await assert.rejects(resolve(`${folder.path}/loop`), /back, line 1: .*loop includes itself/);
});

Deno.test("files are limited in depth, number and size", async () => {
  const chain = (name: string, times: number) =>
    Array.from({ length: 17 }, (_, n) => [`${name}${n}`, n < 16 ? `file:${name}${n + 1}\n`.repeat(times) : "web1"]);
  using folder = folderWith(Object.fromEntries([...chain("deep", 1), ...chain("wide", 9), ["large", ""]]));
  Deno.truncateSync(`${folder.path}/large`, 256 * 1024 * 1024 + 1);
  assert.equal(await listed(`${folder.path}/deep1`), "127.0.9.1");
  for (const name of ["deep0", "wide1", "large"]) {
    await assert.rejects(resolve(`${folder.path}/${name}`), { code: "LIMIT_EXCEEDED" });
  }
});

Deno.test("sources keep their order, and stdin is read once", async () => {
  const stdin = [new TextEncoder().encode("web2\n")];
  const hosts = await listed([], {
    sources: [{ kind: "word", text: "web3" }, { kind: "file", path: "-" }, { kind: "word", text: "web1,/dev/stdin" }],
    readStdin: () => Promise.resolve(stdin.pop() ?? assert.fail("read twice")),
  });
  assert.equal(hosts, "127.0.9.3 127.0.9.2 127.0.9.1");
});

Deno.test("a word without a slash is a file only when typed whole, and not if it is also a host", async () => {
  using folder = folderWith({ "my hosts": "web2", "fleet": "web3", "web1": "web4", "10.0.0.1": "", "web5/a": "" });
  // The working folder belongs to the whole process, which other tests share.
  const script = `
    import { listed } from ${JSON.stringify(import.meta.resolve("./request.ts"))};
    for (const word of Deno.args) console.log(await listed(word).catch((error) => error.message));
    console.log(await listed("web[2-3]", { excludes: ["fleet"] }));`;
  const words = ["my hosts", "fleet", "fleet,web5", "web5", "./web1", "web1", "10.0.0.1"];
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", "--config", `${import.meta.dirname}/../../deno.json`, script, ...words],
    cwd: folder.path,
  }).output();
  assert.deepEqual(new TextDecoder().decode(stdout).trimEnd().split("\n"), [
    "127.0.9.2",
    "127.0.9.3",
    "fleet 127.0.9.5",
    "127.0.9.5",
    "127.0.9.4",
    '"web1" is ambiguous: it is both a file and a host',
    '"10.0.0.1" is ambiguous: it is both a file and a host',
    "127.0.9.2",
  ]);
});

Deno.test("a line that pssh reads as a host and its user is refused", async () => {
  const lines = ["127.0.0.4 deploy", "web1:22\troot # old", "web[1-2] ann.lee", "[::1]:22 ann"];
  for (const line of [...lines, "ops@web1 root", "web1 ann@corp", "app db"]) {
    await assert.rejects(read(`web1\n${line}\n`), /line 2: .* could be two hosts, or a host and its user/, line);
  }
  await assert.rejects(read("127.0.0.4,deploy\n", "a.csv"), /line 1: .* a host and its user/);
  for (const line of ["web1 web2", "one.test two.test", "web1, db", "web1 10.0.0.1", "a@web1 b@db", "a b c"]) {
    assert.ok((await read(line)).hosts.includes(" "), line);
  }
});

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { sshConfigFor } from "../../src/drivers/ssh/settings.ts";
import { hasRecordedKey } from "../../src/resolvers/recorded_key.ts";
import { hostOf, identityOf } from "../../src/targets/format.ts";
import { TargetGraph } from "../../src/targets/graph.ts";
import { nodeset } from "../targets/expand.ts";
import { folderWith, listed, resolve, routerFor } from "./request.ts";

const route = routerFor({
  db: { hostName: "127.0.0.11" },
  named: { hostName: "one.test" },
  east: { hostName: "10.0.0.5", proxy: "gate-east" },
  west: { hostName: "10.0.0.5", proxy: "gate-west" },
  vm1: { hostName: "127.0.0.1", port: 2201 },
  vm2: { hostName: "127.0.0.1", port: 2202 },
  web9: { proxy: "gate-east" },
});

Deno.test("only the absence of targets means this machine", async () => {
  assert.equal(await listed([]), "local:");
  for (const words of ["", ",", " ", ["web1", ""], "web1!web1", "web1&web2"]) {
    await assert.rejects(resolve(words), { code: "TARGET_INVALID" });
  }
  await assert.rejects(resolve([], { sources: [{ kind: "file", path: "" }] }), /no targets/);
});

Deno.test("the user and port carry through, and -l and -p fill in the rest", async () => {
  assert.equal(await listed("cidr://user@[::1]:22/127"), "user@[::]:22 user@[::1]:22");
  assert.equal(
    await listed("root@web1,10.0.0.1:22,local:", { login: { user: "ann", port: 2222 } }),
    "root@127.0.9.1:2222 ann@10.0.0.1:22 local:",
  );
  await assert.rejects(resolve("web1", { login: { user: "$(id)" } }), /not a user name/);
});

Deno.test("a name yields IPv4, else IPv6, unless a family is chosen", async () => {
  assert.equal(await listed("dual.test,six.test"), "127.0.0.14 ::1");
  assert.equal(await listed("dual.test", { family: "all" }), "127.0.0.14 ::1");
  assert.equal(await listed("dual.test,one.test", { family: "6" }), "::1 one.test");
  const { multiAddress } = await resolve("one.test,two.test");
  assert.deepEqual(multiAddress, [{ name: "two.test", addresses: ["127.0.0.12", "127.0.0.13"] }]);
});

Deno.test("a name that does not resolve keeps its place, and gets a warning", async () => {
  const { targets, warnings } = await resolve("web2,gone[1-200].test,web1");
  assert.deepEqual([targets.length, hostOf(targets[0]), hostOf(targets[201])], [202, "web2", "web1"]);
  assert.deepEqual(targets[7], { kind: "dns", name: "gone7.test" });
  assert.match(warnings.join("\n"), /^cannot resolve gone\[1-200\].test \(from -T\): .+$/);
});

Deno.test("two spellings of one target are one, under the first", async () => {
  const spellings = ["one.test", "ONE.test", "alias.test", "127.0.0.11", "::ffff:127.0.0.11", "me@127.0.0.11:22"];
  spellings.push("ssh://one.test", "ssh://alias.test", "ssh://127.0.0.11", "db", "named");
  for (const first of spellings) {
    const { targets } = await resolve(first, { route });
    for (const second of spellings) assert.deepEqual((await resolve([first, second], { route })).targets, targets);
  }
  assert.deepEqual((await resolve("one.test,alias.test,one.test")).merged, [{
    kept: "one.test",
    dropped: "alias.test",
  }]);
  assert.equal(await listed("gone.test,GONE.test.,local:,local:"), "gone.test local:");
  assert.equal(await listed("ssh://two.test,two.test"), "127.0.0.12 127.0.0.13");
});

Deno.test("another user, port or proxy makes another target", async () => {
  const { targets } = await resolve("10.0.0.5,root@10.0.0.5,10.0.0.5:2,east,west,web9,127.0.9.9", { route });
  assert.deepEqual(targets.map((target) => identityOf(target, route)), [
    "me@10.0.0.5:22",
    "root@10.0.0.5:22",
    "me@10.0.0.5:2",
    "me@10.0.0.5:22 via gate-east",
    "me@10.0.0.5:22 via gate-west",
    "me@web9:22 via gate-east",
    "me@127.0.9.9:22",
  ]);
});

Deno.test("-x and ! remove a host under any other spelling", async () => {
  const spellings = ["one.test", "Alias.Test", "127.0.0.11", "::ffff:7f00:b", "ssh://one.test", "db", "named"];
  spellings.push("127.0.0.11/32");
  for (const target of spellings) {
    for (const exclude of spellings) {
      const options = { route, excludes: [exclude], login: { port: 2222 } };
      assert.equal(await listed(`${target},10.9.9.9`, options), "10.9.9.9:2222", `${target} -x ${exclude}`);
      assert.equal(await listed(`${target},10.9.9.9!ann@${exclude.replace("ssh://", "")}`, { route }), "10.9.9.9");
    }
  }
});

Deno.test("-x removes no more than it names", async () => {
  const cases = [
    ["two.test", "127.0.0.12", "127.0.0.13"],
    ["dual.test,web1", "::1", "127.0.9.1"],
    ["root@web1,ann@web1,web1:2", "me@web1", "root@127.0.9.1 ann@127.0.9.1"],
    ["web1,web1:2", "web1:22", "127.0.9.1:2"],
    ["east,west", "east", "ssh://west"],
    ["vm1,vm2", "vm1", "ssh://vm2"],
    ["vm1,vm2,east,web1", "127.0.0.1,10.0.0.0/8", "127.0.9.1"],
    ["web[1-3]", "0.0.0.0/0!web2", "127.0.9.2"],
    ["web1,web2", "WEB1.", "127.0.9.2"],
    ["local:,localhost", "local:", "127.0.0.1"],
  ];
  for (const [words, exclude, left] of cases) assert.equal(await listed(words, { route, excludes: [exclude] }), left);
});

Deno.test("-x reads files, counts what it removed, and says when that is nothing or all", async () => {
  using folder = folderWith({ skip: "web[1-2]\n" });
  const set = await resolve("127.0.9.[1-3],web1", { excludes: [`${folder.path}/skip`, "web1", "web7", "10.0.0.9"] });
  assert.equal(set.excluded, 2);
  assert.deepEqual(set.warnings.filter((text) => text.startsWith("-x")), [
    "-x web7 removed nothing",
    "-x 10.0.0.9 removed nothing",
  ]);
  await assert.rejects(resolve("web1", { excludes: ["127.0.9.1"] }), /-x removed them all/);
  await assert.rejects(resolve("web1", { excludes: [""] }), /-x is empty/);
});

Deno.test("an exclusion that is no host anywhere is refused, with the nearest spelling", async () => {
  using folder = folderWith({ skip: "web1\nwbe2\n" });
  const refusal = { code: "TARGET_INVALID", message: /is to be left out/, suggestion: /Did you mean web2\?/ };
  for (const word of ["wbe2", "web1,wbe2", "wbe[2-3]", "root@wbe2", "ssh://wbe2", "vm:wbe2", "web[1-2]&wbe2"]) {
    await assert.rejects(resolve("web[1-3]", { excludes: [word] }), refusal, word);
  }
  await assert.rejects(resolve("web[1-3]!wbe2"), refusal);
  await assert.rejects(resolve("web[1-3]", { excludes: [`${folder.path}/skip`] }), /skip, line 2: "wbe2"/);
  const behindProxy = { route: (hostName) => ({ hostName, user: "me", port: 22, proxy: "gate", redirected: true }) };
  await assert.rejects(resolve("web[1-3]", { ...behindProxy, excludes: ["wbe2"] }), refusal);

  const excludes = ["in2", "in[3-9]", "far"];
  assert.equal(await listed("in[1-3]!in2", { ...behindProxy, excludes, sshHosts: () => ["far"] }), "ssh://in1");
  assert.equal(await listed("web1!web2", { route, excludes: ["named", "east"] }), "127.0.9.1");
});

Deno.test("one real name does not excuse a slip in the same bracket", async () => {
  const route = (hostName) => ({ hostName, user: "me", port: 22, proxy: "gate", redirected: true });
  for (
    const [targets, exclude, suggestion] of [
      ["n[1-3]", "n[2,03]", /mean n3\?/],
      ["n[01-40]", "n[7,12]", /mean n07\?/],
      ["n[01-40]", "n[8-12]", /mean n08\?/],
      ["n[1-3]", "n[2,77]", /no such host/],
      ["r[1-2]n[1-3]", "r[1-2]n[2,7]", /no such host/],
    ]
  ) {
    await assert.rejects(resolve(targets, { route, excludes: [exclude] }), { suggestion }, exclude);
    await assert.rejects(resolve(`${targets}!${exclude}`, { route }), { suggestion }, exclude);
  }
  assert.equal(await listed("n[29-31]", { route, excludes: ["n[30-99]"] }), "ssh://n29");
  assert.equal(await listed("r1n[1-3]!r[1-2]n[2,3]", { route }), "ssh://r1n1");
});

Deno.test("each term that removes nothing warns, and a slip in an address is refused", async () => {
  const set = "127.0.1.[1-3]";
  const excludes = ["127.0.1.1,127.0.1.22,127.0.2.2,127.0.11.2/32,127.0.1.[8-9]"];
  assert.deepEqual(
    (await resolve(`${set}!127.0.1.4!127.0.1.2`, { excludes })).warnings,
    ["!127.0.1.4", "-x 127.0.1.22", "-x 127.0.2.2", "-x 127.0.11.2/32", "-x 127.0.1.[8-9]"]
      .map((term) => `${term} removed nothing`),
  );
  const refusal = { suggestion: /Did you mean 127.0.1.2\?/ };
  for (const slip of ["127.0.11.2", "172.0.1.2", "12.0.1.2", "127.0.11.[2-3]"]) {
    await assert.rejects(resolve(set, { excludes: [`127.0.1.1,${slip}`] }), refusal, slip);
    await assert.rejects(resolve(`${set}!${slip}`), refusal, slip);
  }
  using folder = folderWith({ known: "127.0.11.2 ssh-ed25519 AAAAC3Nz\n" });
  const config = sshConfigFor({ file: "/dev/null", identityFiles: [], knownHostsFile: `${folder.path}/known` }, {});
  const recorded = { hasRecordedKey: (address, login) => hasRecordedKey(config, address, login) };
  await assert.rejects(resolve(`${set}!127.0.11.3`, recorded), /is to be left out/);
  for (const known of [recorded, { route: routerFor({ far: { hostName: "127.0.11.2" } }), sshHosts: () => ["far"] }]) {
    assert.deepEqual((await resolve(`${set}!127.0.11.2`, known)).warnings, ["!127.0.11.2 removed nothing"]);
  }
});

Deno.test("two names of one host are one target in a job of any size", async () => {
  const route = (host) => ({ hostName: host, user: "me", port: 22, proxy: /^n/.test(host) ? "gate" : undefined });
  const { merged } = await resolve("ssh://one.test,ssh://alias.test,ssh://n[1-10000]", { route });
  assert.deepEqual(merged, [{ kept: "one.test", dropped: "alias.test" }]);
});

Deno.test("operators agree with nodeset", async () => {
  const span = fc.tuple(fc.nat(12), fc.nat(9), fc.integer({ min: 1, max: 3 }), fc.constantFrom(0, 0, 2))
    .map(([from, more, step, width]) =>
      `${[from, from + more].map((n) => `${n}`.padStart(width, "0")).join("-")}/${step}`
    );
  const term = fc.tuple(span, span, fc.constantFrom("", "", "c[1-2]")).map(([a, b, rest]) => `n[${a},${b}]${rest}`);
  const numbers = Array.from({ length: 22 }, (_, n) => [`n${n}`, `n0${n}`]).flat();
  const sshHosts = () => numbers.flatMap((name) => [name, `${name}c1`, `${name}c2`]);
  const steps = fc.array(fc.tuple(fc.constantFrom(..."!&^,"), term), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(term, steps, async (first, rest) => {
      const expression = `${first}${rest.flat().join("")},last`;
      assert.deepEqual((await resolve(expression, { sshHosts })).targets.map(hostOf).sort(), await nodeset(expression));
    }),
    { seed: 1, numRuns: 20 },
  );
});

Deno.test("a set past the limit is refused before it is made", async () => {
  const huge = ["0.0.0.0/0", "::/0", "n[1-99999999999]", "a[1-1000000],b[1-1000000]", "10.[0-255].0.0/16", "::/0!a"];
  for (const word of huge) await assert.rejects(resolve(word), { code: "LIMIT_EXCEEDED", message: /1,048,576/ });
  await assert.rejects(resolve("web1,two.test", { maxTargets: 2 }), { code: "LIMIT_EXCEEDED" });
  assert.equal(await listed("10.0.0.0/30,10.0.0.0", { maxTargets: 1, excludes: ["10.0.0.[1-3]"] }), "10.0.0.0");
});

Deno.test("the graph gives a target each of its parents, and leaves out what was excluded", async () => {
  const graph = new TargetGraph();
  await resolve(["one.test", "127.0.0.10/31", "10.0.0.[1]"], { graph, excludes: ["127.0.0.10"] });
  assert.deepEqual([...graph.edges()], [
    ["dns://one.test", "ip://127.0.0.11"],
    ["cidr://127.0.0.10/31", "ip://127.0.0.11"],
  ]);
  assert.deepEqual([...graph.nodes()], ["dns://one.test", "ip://127.0.0.11", "cidr://127.0.0.10/31", "ip://10.0.0.1"]);
});

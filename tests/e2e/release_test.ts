import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import * as fc from "fast-check";
import config from "../../deno.json" with { type: "json" };
import { notesFor } from "../../scripts/release/notes.ts";
import { publicHalf, signFolder } from "../../scripts/release/sign.ts";
import { setVersion } from "../../scripts/release/version.ts";
import { fromRoot } from "../../scripts/root.ts";
import { parseReleaseKey, signatureFault } from "../../src/cli/self_update/release_signature.ts";
import { sandbox } from "../support/astu.ts";
import { generateKey } from "../support/keys.ts";
import { succeed } from "../support/package.ts";
import { signWith } from "../support/sign.ts";

for (const type of ["ed25519", "ecdsa", "rsa"] as const) {
  Deno.test(`astu and ssh-keygen agree on what an ${type} key has signed`, async () => {
    await using box = await sandbox();
    const keyFile = join(box.dir, "key");
    const key = parseReleaseKey(await generateKey(keyFile, type))!;
    box.write("release/file", "content");
    const list = await signFolder(join(box.dir, "release"), keyFile, await publicHalf(keyFile));
    await succeed(box, ["sha256sum", "-c", "SHA256SUMS"], { cwd: "release" });
    const verify = "ssh-keygen -Y verify -f release/allowed_signers -I astu -n astu-release -s sig".split(" ");
    const agree = async (signature: string, expected: boolean, text = list) => {
      box.write("sig", signature);
      const theirs = (await box.exec(verify, { stdin: text })).code === 0;
      assert.deepEqual([!signatureFault(Buffer.from(text), signature, key), theirs], [expected, expected], signature);
    };
    const good = Deno.readTextFileSync(join(box.dir, "release/SHA256SUMS.sig"));
    await agree(good, true);
    await agree(signWith(keyFile, list, ["-n", "astu-release", "-O", "hashalg=sha256"]), true);
    await agree(signWith(keyFile, list, ["-n", "git"]), false);
    await agree(good, false, `${list}\n`);
    assert.equal(signatureFault(Buffer.from(list), `\uFEFF${good.replaceAll("\n", "\r\n")}\r\n`, key), undefined);

    const lines = good.trim().split("\n");
    const bytes = Buffer.from(lines.slice(1, -1).join(""), "base64");
    fc.assert(
      fc.property(fc.nat(bytes.length - 1), fc.nat(7), fc.boolean(), (at, bit, cut) => {
        const damaged = Buffer.from(cut ? bytes.subarray(0, at) : bytes);
        if (!cut) damaged[at] ^= 1 << bit;
        assert.ok(
          signatureFault(Buffer.from(list), [lines[0], damaged.toString("base64"), lines.at(-1)].join("\n"), key),
        );
      }),
      { seed: 1, numRuns: 300 },
    );
  });
}

Deno.test("the notes are one version's section of the changelog, which has one for this version", () => {
  const changelog =
    "# Log\n\n## 1.2.30\n\nNew.\n\n## 1.2.3 (May)\n\nA.\n\n### More\n\nB.\n\n## 1.2.2\n\n## 1.2.1\n\nC.\n";
  for (const text of [changelog, `\uFEFF${changelog.replaceAll("\n", "\r\n")}`]) {
    assert.equal(notesFor(text, "1.2.3"), "A.\n\n### More\n\nB.\n");
    for (const version of ["1.2.2", "1.2.4"]) assert.throws(() => notesFor(text, version), /no notes/);
  }
  assert.match(notesFor(Deno.readTextFileSync(fromRoot("CHANGELOG.md")), config.version), /\w/);
});

Deno.test("setting the version changes the manifests and the names in examples, and no history", async () => {
  await using box = await sandbox();
  for (const name of ["deno.json", "package.json"]) box.write(name, '{ "version": "1.2.3", "x": "1.2.3" }');
  const page = box.write("docs/a/b.md", "astu:1.2.3 astu_1.2.3_amd64.deb astu-1.2.30 since 1.2.3");
  assert.deepEqual(await setVersion(box.dir, "1.2.3", "2.0.0"), ["deno.json", "package.json", "docs/a/b.md"]);
  assert.equal(Deno.readTextFileSync(page), "astu:2.0.0 astu_2.0.0_amd64.deb astu-1.2.30 since 1.2.3");
  assert.equal(Deno.readTextFileSync(join(box.dir, "package.json")), '{ "version": "2.0.0", "x": "1.2.3" }');
});

Deno.test("`deno task release` refuses bad input before it changes anything", async () => {
  await using box = await sandbox();
  box.write("full/file", "");
  const refusals: [RegExp, ...string[]][] = [
    [/a key to sign it/],
    [/is no version/, "v1.2", "--key=key"],
    [/no notes for 99.0.0/, "99.0.0", "--key=key"],
    [/there is no .*key/, "--key=key"],
    [/not made for "abacus"/, "--key=key", "--target=abacus"],
    [/is not empty/, "--key=key", "--out=full"],
  ];
  const task = [Deno.execPath(), "task", "--quiet", `--config=${fromRoot("deno.json")}`, "release", "--out=out"];
  await Promise.all(refusals.map(async ([message, ...args]) => {
    const { code, stderr } = await box.exec([...task, ...args]);
    assert.equal(code, 1);
    assert.match(stderr, message);
  }));
  assert.ok(!existsSync(join(box.dir, "out")));
});

Deno.test("the commit hook checks the message, and the format of what is staged", async () => {
  await using box = await sandbox();
  box.env.PATH = `${dirname(Deno.execPath())}:${box.env.PATH}`;
  const settings = [`core.hooksPath=${fromRoot(".githooks")}`, "user.name=test", "user.email=test@example.com"];
  const git = (...args: string[]) => box.exec(["git", ...settings.flatMap((setting) => ["-c", setting]), ...args]);
  const commit = (message: string) => git("commit", "-m", message);
  box.write("deno.json", "{}\n");
  box.write("a b.ts", "let  a\n");
  await git("init");
  await git("add", ".");
  box.write("a b.ts", "let a;\n");
  assert.match((await commit("mend it\n\nWhy.")).stderr, /no Conventional Commit/);
  assert.match((await commit("fix: mend it")).stderr, /no body/);
  assert.match((await commit("fix: mend it\n\nWhy.")).stderr, /a b\.ts[^]*not formatted/);
  await git("add", ".");
  assert.equal((await commit("fix(ssh)!: mend it\n\nWhy.")).code, 0);
});

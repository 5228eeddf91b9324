import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import config from "../../deno.json" with { type: "json" };
import { FROM_SOURCE } from "../../scripts/from_source.ts";
import { fromRoot } from "../../scripts/root.ts";
import { newestRelease, releaseName } from "../../src/cli/self_update/release_list.ts";
import { sandbox } from "../support/astu.ts";
import { ImageMirror } from "../support/image_mirror.ts";
import { generateKey } from "../support/keys.ts";
import { succeed } from "../support/package.ts";
import { signWith } from "../support/sign.ts";
import { until } from "../support/wait.ts";

const sha256 = (data: string | Uint8Array) => createHash("sha256").update(data).digest("hex");

Deno.test("the newest release for the platform is chosen by number, however the list was saved", async () => {
  const version = fc.tuple(fc.nat(12), fc.nat(12), fc.nat(12));
  await fc.assert(
    fc.property(fc.array(version, { minLength: 1 }), fc.constantFrom("\n", "\r\n\r\n"), (versions, lineEnd) => {
      const names = [releaseName("99.0.0", "other"), ...versions.map((parts) => releaseName(parts.join("."), "mine"))];
      const list = names.map((name) => `${sha256(name).toUpperCase()} *${name}`).join(lineEnd);
      const [newest] = versions.toSorted((a, b) => b[0] - a[0] || b[1] - a[1] || b[2] - a[2]);
      const name = releaseName(newest.join("."), "mine");
      assert.deepEqual(newestRelease(list, "mine"), { name, version: newest.join("."), sha256: sha256(name) });
    }),
    { seed: 1 },
  );
});

Deno.test("self-update", async (t) => {
  await using box = await sandbox();
  delete box.env.XDG_CACHE_HOME;
  let serve = (name: string) => new Response(Deno.readFileSync(join(box.dir, "release", name)));
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => serve(url.split("/").at(-1)!),
  );
  const flags = ["--output=bin/astu", "--release-dir=release", `--release-url=http://127.0.0.1:${server.addr.port}/r`];
  const [key, otherKey] = [join(box.dir, "key"), join(box.dir, "other")];
  box.write("public", await generateKey(key, "ed25519"));
  await generateKey(otherKey, "ed25519");
  flags.push("--release-key=public");
  await succeed(box, [Deno.execPath(), "task", `--config=${fromRoot("deno.json")}`, "build", ...flags]);
  box.write("release/SHA256SUMS.sig", signWith(key, Deno.readTextFileSync(join(box.dir, "release/SHA256SUMS"))));
  const executable = join(box.dir, "bin/astu");
  Deno.symlinkSync(executable, join(box.dir, "link"));
  const update = (...args: string[]) => box.exec(["./link", "self-update", ...args]);
  const inode = () => Deno.statSync(executable).ino;

  await t.step("the build's own release is up to date, and --force installs it all the same", async () => {
    await succeed(box, ["sha256sum", "-c", "SHA256SUMS"], { cwd: "release" });
    const before = inode();
    assert.match((await update()).stdout, /is up to date/);
    assert.equal(inode(), before);
    assert.match((await update("--force", "--from=release")).stdout, /^Replaced/);
    assert.notEqual(inode(), before);
  });

  const next = "#!/bin/sh\necho astu 9.10.0\n";
  const offer = (listed: string, body: () => Response, sign = (list: string) => new Response(signWith(key, list))) => {
    const list = `${sha256(listed)}  ${releaseName("9.10.0", Deno.build.target)}\n`;
    serve = (name) => name === "SHA256SUMS" ? new Response(list) : name === "SHA256SUMS.sig" ? sign(list) : body();
  };
  const partial = (end: (stream: ReadableStreamDefaultController) => void) =>
    new Response(new ReadableStream({ start: (stream) => stream.enqueue(new Uint8Array(9)), pull: end }), {
      headers: { "content-length": "99" },
    });

  await t.step("what the build's key has not signed is refused, whatever the flags", async () => {
    const before = inode();
    const refusals: [RegExp, (list: string) => Response][] = [
      [/signature is missing.*404/, () => new Response("", { status: 404 })],
      [/no signature of ssh-keygen/, () => new Response("<html>")],
      [/by another key/, (list) => new Response(signWith(otherKey, list))],
      [/not over this list/, (list) => new Response(signWith(key, list.replace("9.10", "9.11")))],
    ];
    for (const [message, sign] of refusals) {
      offer(next, () => new Response(next), sign);
      for (const args of [[], ["--check"], ["--force", `--sha256=${sha256(next)}`]]) {
        const { code, stdout, stderr } = await update(...args);
        assert.deepEqual([code, stdout], [2, ""]);
        assert.match(stderr, message);
      }
    }
    assert.equal(inode(), before);
  });

  await t.step("--check, a failed download and Ctrl-C each leave the old one working", async () => {
    const before = inode();
    const failures: [RegExp, string, () => Response][] = [
      [/answered 404/, next, () => new Response("", { status: 404 })],
      [/cannot fetch/, next, () => partial((stream) => stream.close())],
      [/has the SHA-256/, next, () => new Response(`${next}# changed`)],
      [/does not run/, "#!/no/where\n", () => new Response("#!/no/where\n")],
      [/is not astu 9.10.0/, "#!/bin/sh\n", () => new Response("#!/bin/sh\n")],
    ];
    for (const [message, listed, body] of failures) {
      offer(listed, body);
      const { code, stderr } = await update();
      assert.equal(code, 2);
      assert.match(stderr, message);
    }
    offer(next, () => partial(() => {}));
    const { data } = JSON.parse((await update("--check", "--json")).stdout);
    assert.deepEqual(data, { version: config.version, latest: "9.10.0", update_available: true, updated: false });
    const stalled = box.start([executable, "self-update"]);
    await until(() => readdirSync(join(box.dir, "bin")).length > 1);
    stalled.kill("SIGINT");
    assert.equal((await stalled.output()).code, 130);

    assert.deepEqual([inode(), readdirSync(join(box.dir, "bin"))], [before, ["astu"]]);
    assert.equal(await succeed(box, [executable, "--version"]), `astu ${config.version}\n`);
  });

  await t.step("at a terminal it tells of a newer version once a day, unless a setting says not to", async () => {
    offer(next, () => new Response(next));
    const data = join(box.dir, "data");
    const atTerminal = () => succeed(box, ["script", "-qec", `./link jobs --data-dir=${data}`, "/dev/null"]);
    const looks = () => readdirSync(data).filter((name) => name.startsWith("release")).sort().join();
    await succeed(box, ["./link", "jobs", `--data-dir=${data}`]);
    box.env.ASTU_CONFIG = box.write("config.yml", "no-update-check: true\n");
    await atTerminal();
    assert.equal(looks(), "");
    delete box.env.ASTU_CONFIG;
    assert.doesNotMatch(await atTerminal(), /is out/);
    await until(() => looks() === "release-checked,release.json");
    assert.match(await atTerminal(), /astu 9\.10\.0 is out/);
    assert.doesNotMatch(await atTerminal(), /is out/);
    assert.equal(looks(), "release-checked");
  });

  await t.step("plain HTTP from another machine needs the user's own SHA-256", async () => {
    await using far = Deno.serve(
      { hostname: "one.test", port: 0, onListen() {} },
      ({ url }) => serve(url.split("/").at(-1)!),
    );
    const from = `--from=http://one.test:${far.addr.port}`;
    const before = inode();
    offer(next, () => new Response(next));
    assert.match((await update(from)).stderr, /plain HTTP from another machine[^]*--sha256/);
    assert.match((await update(from, `--sha256=${sha256("another")}`)).stderr, /is listed with the SHA-256/);
    offer(next, () => Response.redirect(`http://one.test:${far.addr.port}/next`));
    assert.match((await update()).stderr, /leads on to plain HTTP/);
    assert.equal(inode(), before);
    offer(next, () => new Response(next));
    // Were this process to write it, a child of another test could hold it open, and it would not run.
    await succeed(box, ["cp", executable, "copy"]);
    assert.match(await succeed(box, ["./copy", "self-update", from, `--sha256=${sha256(next)}`]), /^Replaced/);
  });

  await t.step("a newer one takes its place, behind the link", async () => {
    offer(next, () => new Response(next));
    assert.equal((await update()).code, 0);
    assert.equal(await succeed(box, [executable, "--version"]), "astu 9.10.0\n");
    assert.ok(Deno.lstatSync(join(box.dir, "link")).isSymlink);
  });

  await t.step("from source it refuses, and never replaces Deno", async () => {
    const { stderr } = await box.exec([...FROM_SOURCE, "self-update", "--force", "--from=release"]);
    assert.match(stderr, /not the single executable/);
  });
});

Deno.test("a build with no key installs only what has the user's own SHA-256", async () => {
  await using box = await sandbox();
  const [next, name] = ["#!/bin/sh\necho astu 9.10.0\n", releaseName("9.10.0", Deno.build.target)];
  box.write(`release/${name}`, next);
  box.write("release/SHA256SUMS", `${sha256(next)}  ${name}\n`);
  Deno.copyFileSync(box.command[0], join(box.dir, "astu"));
  box.command = [join(box.dir, "astu")];
  const update = (...args: string[]) => box.astu("self-update", "--from=release", ...args);
  assert.match((await update("--force")).stderr, /no release key[^]*--sha256/);
  assert.match((await update("--check")).stderr, /not verified/);
  assert.equal((await update(`--sha256=${sha256("another")}`)).code, 2);
  assert.equal((await box.astu("--version")).stdout, `astu ${config.version}\n`);
  await update(`--sha256=${sha256(next)}`);
  assert.equal((await box.astu("--version")).stdout, "astu 9.10.0\n");
});

Deno.test("a release folder on the loopback is not asked for through a proxy", async () => {
  await using box = await sandbox();
  await using mirror = new ImageMirror();
  await using proxy = new ImageMirror();
  mirror.files.set("SHA256SUMS", `${sha256("")}  ${releaseName("9.10.0", Deno.build.target)}\n`);
  box.env.HTTP_PROXY = proxy.url;
  assert.match((await box.astu("self-update", "--check", "--from", mirror.url)).stdout, /9\.10\.0 is out/);
  assert.deepEqual(proxy.requests, []);
});

Deno.test("--from must be a URL that can be fetched, and --check says how to install from it", async () => {
  await using box = await sandbox();
  for (const from of ["http://", "ftp://127.0.0.1/astu"]) {
    assert.equal((await box.json("self-update", "--check", "--from", from)).error?.code, "USAGE");
  }
  box.write("release/SHA256SUMS", `${sha256("")}  ${releaseName("9.10.0", Deno.build.target)}\n`);
  assert.match((await box.astu("self-update", "--check", "--from", "release")).stdout, /same command without --check/);
});

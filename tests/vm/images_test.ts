import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { inspect } from "node:util";
import { fromRoot } from "../../scripts/root.ts";
import { namesIn, VmHome } from "../../src/vm/home.ts";
import { listImages, refreshImage, removeImage, useImage } from "../../src/vm/images/cache.ts";
import type { DistributionImage, Image } from "../../src/vm/images/image.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { hexOf, ImageMirror, pretendDisk, RELEASES } from "../support/image_mirror.ts";
import { startOutside } from "../support/outside.ts";
import { until } from "../support/wait.ts";

const { signal } = new AbortController();
const [first, second] = [pretendDisk("first"), pretendDisk("second")];
const digest = `sha256:${hexOf(first)}`;

interface Rig {
  box: Sandbox;
  home: VmHome;
  mirror: ImageMirror;
  /** Debian, whose build on the mirror is `first`. */
  debian: DistributionImage;
  paths: { disk: string; checksums: string };
}

function test(name: string, body: (rig: Rig) => Promise<void>): void {
  Deno.test(name, async () => {
    await using box = await sandbox();
    await using mirror = new ImageMirror();
    const paths = mirror.publish("debian:13", first);
    await body({ box, home: new VmHome(box.dataDir), mirror, debian: { mirror: mirror.url }, paths });
  });
}

async function bytesOf(home: VmHome, image: Image): Promise<Uint8Array> {
  await using used = await useImage(home, image, signal);
  return Deno.readFileSync(used.disk);
}

const leftIn = (home: VmHome): string[] => [...namesIn(home.images), ...namesIn(home.work)];

test("every release is found on each architecture, and is then used with no network", async ({ home, mirror }) => {
  for (const label of RELEASES) {
    for (const architecture of ["amd64", "arm64"] as const) {
      const disk = pretendDisk(label + architecture, 1024);
      mirror.publish(label, disk, architecture);
      const [distribution, release] = label.split(":");
      const image = { distribution, release, architecture, mirror: `${mirror.url}/` } as DistributionImage;
      assert.deepEqual(await bytesOf(home, image), disk);
      const asked = mirror.requests.length;
      assert.deepEqual(await bytesOf(home, image), disk);
      assert.equal(mirror.requests.length, asked);
    }
  }
  assert.equal((await listImages(home)).length, 14);
});

test("a source is a URL, a path or a file: URL, and the cache keeps its own copy", async ({ box, home, mirror, paths }) => {
  const path = box.write("my disk.img", first);
  for (const source of [`${mirror.url}/${paths.disk}`, path, pathToFileURL(path).href]) {
    const progress: unknown[] = [];
    const onProgress = (...counts: unknown[]) => progress.push(counts);
    const image = { source, digest: `SHA512:${hexOf(first, "sha512").toUpperCase()}`, clear: true, onProgress };
    assert.deepEqual(await bytesOf(home, image), first);
    assert.deepEqual(progress.at(-1), [first.length, first.length]);
  }
  await using used = await useImage(home, { source: path, digest }, signal);
  box.write(path, second);
  assert.deepEqual(Deno.readFileSync(used.disk), first);
  assert.partialDeepStrictEqual(used, { label: "my disk.img", digest, format: "raw", architecture: "amd64" });
  assert.equal(Deno.statSync(used.disk).mode! & 0o222, 0);
});

test("a path that is no file is named", async ({ box, home }) => {
  for (const [source, message] of [[`${box.dir}/absent`, /no such file/], [box.dir, /is a directory/]] as const) {
    await assert.rejects(useImage(home, { source, digest }, signal), { message, suggestion: "Check the path." });
  }
  assert.deepEqual(leftIn(home), []);
});

test("calls that ask together share one download", async ({ home, mirror, debian, paths }) => {
  assert.deepEqual(await Promise.all([1, 2, 3].map(() => bytesOf(home, debian))), [first, first, first]);
  assert.deepEqual(mirror.requests, [paths.checksums, paths.disk]);
});

test("when the one who downloads gives up, the one who waits takes over", async ({ home, mirror, debian, paths }) => {
  const stalled = mirror.stall(paths.disk);
  const stop = new AbortController();
  let begun = false;
  const quitter = useImage(home, { ...debian, onProgress: () => begun = true }, stop.signal);
  await until(() => begun);
  const waiter = bytesOf(home, debian);
  stop.abort(new Error("enough"));
  await assert.rejects(quitter, (error) => error === stop.signal.reason);
  stalled.finish();
  assert.deepEqual(await waiter, first);
  assert.deepEqual(namesIn(home.work), []);
});

test("a mirror's fault is named, and leaves nothing", async ({ home, mirror, debian, paths }) => {
  const list = mirror.files.get(paths.checksums) as string;
  const faults: [string, Uint8Array<ArrayBuffer> | string | (() => Response), RegExp][] = [
    [paths.disk, second, /the digest of .*qcow2 is sha512:\w+, not sha512:/],
    [paths.disk, first.slice(0, -1), /the digest of/],
    [paths.disk, "<html>Log in</html>", /is a web page/],
    [paths.disk, () => new Response(null, { status: 503 }), /answered 503/],
    [paths.checksums, () => new Response(null, { status: 404 }), /SHA512SUMS: the server answered 404/],
    [paths.checksums, "<html>Log in</html>", /is a web page/],
    [paths.checksums, list.replaceAll("amd64", "ppc64el"), /no checksum for debian-13-genericcloud-amd64.qcow2/],
    [paths.checksums, list + list.replace(hexOf(first, "sha512"), hexOf("", "sha512")), /2 different checksums/],
  ];
  for (const [path, answer, message] of faults) {
    mirror.publish("debian:13", first);
    mirror.files.set(path, answer);
    await assert.rejects(useImage(home, debian, signal), { code: "DOWNLOAD_FAILED", message });
    assert.deepEqual(leftIn(home), []);
  }
});

test("a connection that is cut halfway leaves nothing", async ({ home }) => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const source = `http://127.0.0.1:${listener.addr.port}/a.img`;
  const begun = Promise.withResolvers<void>();
  const using = useImage(home, { source, digest, onProgress: () => begun.resolve() }, signal);
  const connection = await listener.accept();
  await connection.read(new Uint8Array(4096));
  await connection.write(new TextEncoder().encode(`HTTP/1.1 200 OK\r\ncontent-length: 9999\r\n\r\n${"x".repeat(999)}`));
  await begun.promise;
  connection.close();
  await assert.rejects(using, { code: "DOWNLOAD_FAILED", message: /^cannot fetch/ });
  assert.deepEqual(leftIn(home), []);
});

test("a link's password and query reach its server, and no error or record", async ({ home, mirror }) => {
  const link = (name: string) => `${mirror.url.replace("//", "//me:hunter2@")}/${name}?sig=hunter3`;
  mirror.files.set("wrong", second).set("page", "<html>").set("right", ({ url, headers }) => {
    const allowed = url.endsWith("?sig=hunter3") && headers.get("authorization") === `Basic ${btoa("me:hunter2")}`;
    return new Response(first, { status: allowed ? 200 : 403 });
  });
  for (const name of ["absent", "wrong", "page"]) {
    const error = inspect(await useImage(home, { source: link(name), digest }, signal).catch((error) => error));
    assert.match(error, new RegExp(`/${name}\\b[^]*DOWNLOAD_FAILED`));
    assert.doesNotMatch(error, /hunter/);
  }
  await using used = await useImage(home, { source: link("right"), digest }, signal);
  assert.doesNotMatch(Deno.readTextFileSync(`${used.folder}/image.json`), /hunter/);
});

test("an image in use cannot be removed, and clear waits for its last user", async ({ home, debian }) => {
  const [one, other] = await Promise.all([1, 2].map(() => useImage(home, { ...debian, clear: true }, signal)));
  Deno.mkdirSync(`${one.folder}/warm-1`);
  await one[Symbol.asyncDispose]();
  await one[Symbol.asyncDispose]();
  await assert.rejects(removeImage(home, one), { code: "LOCK_HELD" });
  assert.deepEqual(Deno.readFileSync(other.disk), first);
  await other[Symbol.asyncDispose]();
  assert.deepEqual(leftIn(home), []);
});

test("an image to clear goes when its user is killed, and its keeper too", async ({ box, home, debian }) => {
  const program = `import { useImage } from ${JSON.stringify(fromRoot("src/vm/images/cache.ts"))};
    import { VmHome } from ${JSON.stringify(fromRoot("src/vm/home.ts"))};
    const image = ${JSON.stringify({ ...debian, clear: true })};
    await useImage(new VmHome(${JSON.stringify(box.dataDir)}), image, new AbortController().signal);
    Deno.kill(Deno.pid, "SIGKILL");`;
  const argv = [Deno.execPath(), "eval", `--config=${fromRoot("deno.json")}`, program];
  assert.equal((await box.exec(argv)).code, 137);
  await until(() => leftIn(home).length === 0);
  // With no flock to be found, the keeper can do nothing.
  assert.equal((await box.exec(argv, { env: { PATH: box.dir } })).code, 137);
  assert.equal(namesIn(home.images).length, 1);
  assert.deepEqual(await listImages(home), []);
});

test("plain HTTP from another machine needs the user's own digest, after a redirect too", async (rig) => {
  const { home, mirror, debian, paths } = rig;
  await using outside = await startOutside(2, new TextDecoder().decode(first.subarray(0, 1000)));
  const far = `http://${outside.server}`;
  const refused = (message) => ({ code: "DOWNLOAD_FAILED", message, suggestion: /HTTPS mirror/ });
  await assert.rejects(bytesOf(home, { mirror: far }), refused(/plain HTTP from another machine/));
  for (const path of [paths.disk, paths.checksums]) {
    mirror.files.set(path, () => Response.redirect(`${far}/${path}`));
    await assert.rejects(bytesOf(home, debian), refused(/leads on to plain HTTP/));
  }
  assert.deepEqual(leftIn(home), []);
  const served = first.slice(0, 1000);
  for (const source of [`${far}/disk`, `${mirror.url}/${paths.disk}`]) {
    assert.deepEqual(await bytesOf(home, { source, digest: `sha256:${hexOf(served)}`, clear: true }), served);
  }
  mirror.files.set("round", () => new Response(null, { status: 302, headers: { location: "round" } }));
  await assert.rejects(bytesOf(home, { source: `${mirror.url}/round`, digest }), /redirects more than 20/);
});

test("users that clear, coming and going, each have the disk for as long as they hold it", async ({ home, debian }) => {
  await Promise.all([1, 2, 3].map(async () => {
    for (let round = 0; round < 5; round++) assert.deepEqual(await bytesOf(home, { ...debian, clear: true }), first);
  }));
  assert.deepEqual(leftIn(home), []);
});

test("a refresh fetches only a newer build, and the older goes with its last user", async (rig) => {
  const { home, mirror, debian, paths } = rig;
  const old = await useImage(home, debian, signal);
  const refresh = async () => (await refreshImage(home, debian, signal)).downloaded;
  assert.equal(await refresh(), false);
  assert.equal(mirror.timesAsked(paths.disk), 1);

  mirror.publish("debian:13", second);
  assert.deepEqual(await bytesOf(home, debian), first);
  assert.equal(await refresh(), true);
  assert.deepEqual([await bytesOf(home, debian), Deno.readFileSync(old.disk)], [second, first]);
  await old[Symbol.asyncDispose]();
  assert.deepEqual((await listImages(home)).map(({ disk }) => Deno.readFileSync(disk)), [second]);

  mirror.publish("debian:13", first);
  mirror.files.set(paths.disk, pretendDisk("damaged"));
  await assert.rejects(refresh(), { code: "DOWNLOAD_FAILED" });
  assert.deepEqual(await bytesOf(home, debian), second);
});

test("a build that is withdrawn gives way to the one before it", async ({ home, mirror, debian }) => {
  await using _old = await useImage(home, debian, signal);
  mirror.publish("debian:13", second);
  await refreshImage(home, debian, signal);
  mirror.publish("debian:13", first);
  assert.equal((await refreshImage(home, debian, signal)).downloaded, false);
  assert.deepEqual(await bytesOf(home, debian), first);
  assert.equal((await listImages(home)).length, 1);
});

test("a folder that was damaged is fetched again", async ({ home, debian }) => {
  await bytesOf(home, debian);
  const [{ disk, folder }] = await listImages(home);
  Deno.writeTextFileSync(`${home.images}/.DS_Store`, "");
  for (const damage of [() => Deno.removeSync(disk), () => Deno.writeTextFileSync(`${folder}/image.json`, "{")]) {
    damage();
    assert.deepEqual(await listImages(home), []);
    assert.deepEqual(await bytesOf(home, debian), first);
  }
});

test("zeros take no space, and the size listed is the space taken", async ({ box, home }) => {
  const disk = new Uint8Array(32 << 20);
  disk.set(first, (16 << 20) + 1);
  await using used = await useImage(
    home,
    { source: box.write("a.raw", disk), digest: `sha256:${hexOf(disk)}` },
    signal,
  );
  assert.equal(hexOf(Deno.readFileSync(used.disk)), hexOf(disk));
  truncateSync(box.write(`${used.folder}/warm-1/ram`, second), 1 << 30);
  Deno.linkSync(used.disk, `${used.folder}/warm-1/base`);
  const [{ bytes }] = await listImages(home);
  assert.ok(bytes >= first.length + second.length && bytes < 3 * first.length, String(bytes));
});

import assert from "node:assert/strict";
import { namesIn, VmHome } from "../../src/vm/home.ts";
import { useImage } from "../../src/vm/images/cache.ts";
import { sandbox } from "../support/astu.ts";
import { hexOf, ImageMirror, pretendDisk } from "../support/image_mirror.ts";
import { openTerminal } from "../support/terminal.ts";
import { until } from "../support/wait.ts";

interface Listed {
  images: { id: string; image: string; architecture: string; path: string; downloaded?: boolean }[];
}

const disk = pretendDisk("disk");
const digest = `sha256:${hexOf(disk)}`;

async function setUp() {
  const box = await sandbox();
  const mirror = box.resources.use(new ImageMirror());
  box.env.ASTU_VM_MIRROR = mirror.url;
  const images = (...args: string[]) => box.json<Listed>("vm", "images", ...args);
  const paths = mirror.publish("debian:13", disk);
  const home = new VmHome(box.dataDir);
  return { box, mirror, images, paths, home, [Symbol.asyncDispose]: () => box[Symbol.asyncDispose]() };
}

const titles = ({ data }: { data: Listed }) => data.images.map(({ image, architecture }) => `${image} ${architecture}`);

Deno.test("vm images pulls, lists and removes", async () => {
  await using rig = await setUp();
  const { box, mirror, images, home } = rig;
  mirror.publish("ubuntu:24.04", disk, "arm64");
  box.write("mine.img", disk);
  assert.match((await box.astu("vm", "images", "--pull")).stdout, /^Fetched debian:13 \(amd64, \d+ KiB\)\.\n$/);
  assert.equal((await images("--pull")).data.images[0].downloaded, false);
  await images("--pull", "--image=Ubuntu:24.04", "--arch=aarch64");
  const [mine] = (await images("--pull", "--image=mine.img", `--digest=${digest}`)).data.images;
  assert.deepEqual(Deno.readFileSync(mine.path), disk);
  assert.deepEqual(titles(await images()), ["debian:13 amd64", "mine.img amd64", "ubuntu:24.04 arm64"]);
  assert.deepEqual(titles(await images("--arch=arm64")), ["ubuntu:24.04 arm64"]);
  assert.match(
    (await box.astu("vm", "images")).stdout,
    new RegExp(`\\| ${mine.id} \\| mine.img +\\| amd64 +\\| \\d+ KiB`),
  );

  const misspelt = await images("--remove=mine.img", "--remove=ubuntu");
  assert.partialDeepStrictEqual(misspelt.error, { code: "FILE_NOT_FOUND", suggestion: "Did you mean ubuntu:24.04?" });
  await using _held = await useImage(home, { mirror: mirror.url }, new AbortController().signal);
  const removed = await images("--remove=debian:13", `--remove=${mine.id}`, "--remove=ubuntu:24.04");
  assert.deepEqual([removed.success, removed.error?.code], [false, "LOCK_HELD"]);
  assert.deepEqual(titles(removed), ["mine.img amd64", "ubuntu:24.04 arm64"]);
  assert.deepEqual(titles(await images()), ["debian:13 amd64"]);
});

Deno.test("image flags that make no sense are refused before any request", async () => {
  await using rig = await setUp();
  const refused: [string[], RegExp][] = [
    [["--pull", "--image=ubunto-24.04"], /Did you mean ubuntu:24.04\?/],
    [["--pull", "--image=debian:11"], /It knows 12, 13/],
    [["--pull", "--image=mine.qcow2"], /needs --digest/],
    [["--pull", "--image=mine.qcow2", `--digest=${hexOf(disk)}`], new RegExp(`Did you mean ${digest}`)],
    [["--pull", `--digest=${digest}`], /--digest goes with a URL or a path/],
    [["--image=ubuntu"], /--image goes with --pull/],
  ];
  for (const [args, pattern] of refused) {
    const { code, stderr } = await rig.box.astu("vm", "images", ...args);
    assert.equal(code, 2);
    assert.match(stderr, pattern);
  }
  assert.deepEqual(rig.mirror.requests, []);
});

Deno.test("two processes that ask together download once", async () => {
  await using rig = await setUp();
  const { box, mirror, paths } = rig;
  const stalled = mirror.stall(paths.disk);
  const pulls = Promise.all([rig.images("--pull"), rig.images("--pull")]);
  const logs = () => namesIn(`${box.dataDir}/logs`).filter((name) => name !== "latest.log");
  await until(() => mirror.timesAsked(paths.disk) > 0 && logs().length === 2);
  stalled.finish();
  assert.deepEqual((await pulls).map(({ data }) => data.images[0].downloaded).sort(), [false, true]);
  assert.equal(mirror.timesAsked(paths.disk), 1);
});

Deno.test("a download shows a bar, and leaves nothing after Ctrl-C or kill -9", async () => {
  await using rig = await setUp();
  const { box, mirror, paths, home } = rig;
  mirror.stall(paths.disk);
  await using terminal = await openTerminal(box, [...box.command, "vm", "images", "--pull"]);
  await terminal.waitFor(/░ .* of 256 KiB {2}debian:13/);
  await terminal.press("C-c");
  assert.equal(await terminal.exitCode(), 130);
  assert.deepEqual([...namesIn(home.images), ...namesIn(home.work)], []);

  const child = box.spawn("vm", "images", "--pull");
  await until(() => mirror.timesAsked(paths.disk) === 2);
  assert.equal(namesIn(home.work).length, 1);
  child.kill("SIGKILL");
  await Promise.all([child.stdin.close(), child.output()]);
  await until(() => namesIn(home.work).length === 0);
  assert.deepEqual(namesIn(home.images), []);
});

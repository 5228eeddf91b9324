import assert from "node:assert/strict";
import * as fc from "fast-check";
import { outputOf } from "../../scripts/process.ts";
import { AstuError } from "../../src/base/error.ts";
import { findPublished } from "../../src/vm/images/catalogue.ts";
import { checkImage, imageLabel } from "../../src/vm/images/check_image.ts";
import { digestsIn } from "../../src/vm/images/checksums.ts";
import { diskFormat } from "../../src/vm/images/disk_format.ts";
import type { Image } from "../../src/vm/images/image.ts";
import { sandbox } from "../support/astu.ts";
import { hexOf } from "../support/image_mirror.ts";

const digest = `sha256:${hexOf("")}`;

Deno.test("an image that could never be fetched is refused, with the reason", () => {
  const refused: [unknown, RegExp][] = [
    ["debian", /must be an object/],
    [null, /must be an object/],
    [{ distro: "ubuntu" }, /no option "distro"/],
    [{ distribution: "constructor" }, /one of debian, ubuntu, fedora/],
    [{ architecture: "x86" }, /one of amd64, arm64/],
    [{ release: 12 }, /must be a string/],
    [{ release: "24.04" }, /no release "24.04" of debian/],
    [{ digest }, /goes with a URL or a path/],
    [{ source: undefined }, /source is undefined/],
    [{ source: "a.img" }, /needs its digest/],
    [{ source: "a.img", digest: hexOf("") }, /is not a digest/],
    [{ source: "a.img", digest: `sha512:${hexOf("")}` }, /is not a digest/],
    [{ source: "a.img", digest: `md5:${hexOf("", "md5")}` }, /is not a digest/],
    [{ source: "a.img", digest, distribution: "debian" }, /cannot have a distribution/],
    [{ source: "ftp://127.0.0.1/a.img", digest }, /not an https, http or file URL/],
    [{ mirror: "https:/127.0.0.1" }, /not an https, http or file URL/],
    [{ mirror: "http://127.0.0.1/?C=M" }, /cannot hold/],
  ];
  for (const [image, message] of refused) assert.throws(() => checkImage(image as Image), { code: "USAGE", message });
});

Deno.test("a label names the release or the file, and nothing secret", () => {
  const sources = ["https://me:pw@127.0.0.1/x/my%20disk.img?sig=a/b#c", "file:///x/a.img", "x/50%?.img", "http://h:1/"];
  const images: Image[] = [{}, { distribution: "fedora" }, ...sources.map((source) => ({ source, digest }))];
  assert.deepEqual(images.map(imageLabel), ["debian:13", "fedora:45", "my disk.img", "a.img", "50%?.img", "h"]);
});

Deno.test("with no mirror, the checksums and the disk are the distribution's own, over HTTPS", () => {
  const published = (["debian", "ubuntu", "fedora"] as const).map((distribution) => findPublished({ distribution }));
  assert.deepEqual(published.map(({ checksumsAddress }) => checksumsAddress), [
    "https://cloud.debian.org/images/cloud/trixie/latest/SHA512SUMS",
    "https://cloud-images.ubuntu.com/releases/resolute/release/SHA256SUMS",
    "https://dl.fedoraproject.org/pub/fedora/linux/releases/45/Cloud/x86_64/images/Fedora-Cloud-45-1.4-x86_64-CHECKSUM",
  ]);
});

Deno.test("every form that sha256sum and sha512sum write is read", async () => {
  await using box = await sandbox();
  const names = ["old-a.img", "a.img.xz", "a.img", "aximg"];
  for (const name of names) box.write(name, name);
  for (const algorithm of ["sha256", "sha512"]) {
    for (const form of ["--text", "--binary", "--tag"]) {
      for (const folder of ["", "./"]) {
        const list = await outputOf([`${algorithm}sum`, form, ...names.map((name) => folder + name)], { cwd: box.dir });
        assert.deepEqual(digestsIn(list, "a.img"), [`${algorithm}:${hexOf("a.img", algorithm)}`], list);
      }
    }
  }
});

Deno.test("a file's checksum is found among any others, however the list was saved", () => {
  const names = fc.uniqueArray(fc.stringMatching(/^[ab][ab.-]{0,3}$/), { minLength: 1 });
  const line = fc.constantFrom("HEX  NAME", "HEX *NAME", " HEX\tNAME ", "SHA256 (NAME) = HEX", "SHA256(NAME)= HEX");
  const end = fc.constantFrom("\n", "\r\n", "\r", "\n\n# a\n");
  fc.assert(
    fc.property(names, line, end, fc.boolean(), (names, line, end, capitals) => {
      const hex = (name: string) => capitals ? hexOf(name).toUpperCase() : hexOf(name);
      const list = names.map((name) => line.replace("NAME", name).replace("HEX", hex(name))).join(end);
      for (const name of names) assert.deepEqual(digestsIn(list, name), [`sha256:${hexOf(name)}`]);
      assert.deepEqual(digestsIn(list, "c"), []);
    }),
    { seed: 1 },
  );
});

Deno.test("what qemu-img and the packers write is told apart", async () => {
  await using box = await sandbox();
  const kinds: [script: string, expected: string | RegExp][] = [
    ["qemu-img create -f raw f 1M", "raw"],
    ["qemu-img create -f qcow2 f 1M", "qcow2"],
    ["qemu-img create -f qcow2 -o compat=0.10 f 1M", "qcow2"],
    ["qemu-img create -f qcow2 -o compression_type=zstd f 1M", "qcow2"],
    ["qemu-img create -f qcow2 -b base -F raw f", /needs a backing file/],
    ["qemu-img create -f qcow2 -o data_file=data f 1M", /needs a data file/],
    [
      "qemu-img create -f qcow2 --object secret,id=s,data=a -o encrypt.format=aes,encrypt.key-secret=s f 1M",
      /encrypted/,
    ],
    ["qemu-img create -f qcow f 1M", /qcow disk of version 1/],
    ["qemu-img create -f vmdk f 1M", /VMDK/],
    ["qemu-img create -f vmdk -o subformat=monolithicFlat f 1M", /VMDK/],
    ["qemu-img create -f vdi f 1M", /VDI/],
    ["qemu-img create -f vpc f 1M", /VHD/],
    ["qemu-img create -f qed f 1M", /QED/],
    ["gzip <base >f", /with gzip/],
    ["xz <base >f", /with xz/],
    ["tar cf f base", /tar archive/],
    ["printf 'PK\\3\\4' | cat - base >f", /zip archive/],
    ["printf '\\n<!DOCTYPE html>' >f", /web page/],
    ["echo hello >f", /smaller than one sector/],
    [": >f", /is empty/],
  ];
  box.write("base", new Uint8Array(1 << 20));
  for (const [script, expected] of kinds) {
    await outputOf(["sh", "-c", `rm -f f; ${script}`], { cwd: box.dir });
    const read = () => diskFormat(Deno.readFileSync(`${box.dir}/f`), "f");
    if (typeof expected === "string") assert.equal(read(), expected, script);
    else assert.throws(read, { code: "DOWNLOAD_FAILED", message: expected }, script);
  }
});

Deno.test("a qcow2 header that is cut anywhere is refused in words", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 500, size: "max" }), (rest) => {
      assert.throws(() => diskFormat(new Uint8Array([0x51, 0x46, 0x49, 0xfb, 0, 0, 0, 3, ...rest]), "f"), AstuError);
    }),
    { seed: 1 },
  );
});

import assert from "node:assert/strict";
import { parsePreview, refreshFault } from "../../src/updates/managers/apt.ts";

Deno.test("a simulated upgrade gives new packages, epochs, other architectures and what is kept back", () => {
  const { upgrades, keptBack } = parsePreview(`The following packages have been kept back:
  grub-pc
  mysql-server nginx
The following packages will be upgraded:
  libc6:i386 modsecurity
Inst libc6:i386 [2.35-0ubuntu3] (2.35-0ubuntu3.6 Ubuntu:22.04/jammy-updates, Ubuntu:22.04/jammy-security [i386]) []
Inst modsecurity [1:2.9~rc1] (1:2.9 Debian:12.5/stable [amd64]) [libapache2-mod-security:amd64 ]
Inst linux-image-6.1.0-18-amd64 (6.1.76-1 Debian-Security:12/stable-security [amd64])
Conf modsecurity (1:2.9 Debian:12.5/stable [amd64])
`);
  assert.deepEqual(upgrades.map(Object.values), [
    ["libc6:i386", "2.35-0ubuntu3", "2.35-0ubuntu3.6", true],
    ["linux-image-6.1.0-18-amd64", undefined, "6.1.76-1", true],
    ["modsecurity", "1:2.9~rc1", "1:2.9", false],
  ]);
  assert.deepEqual(keptBack, ["grub-pc", "mysql-server", "nginx"]);
});

Deno.test("a refresh that exits 0 fails unless every source answered", () => {
  const missed = "Err http://b.test jessie InRelease\nW: Failed to fetch http://b.test/dists/jessie/InRelease\n";
  assert.equal(refreshFault(0, "Hit http://a.test jessie InRelease\n"), undefined);
  assert.equal(refreshFault(0, missed), "no mirror was reached");
  assert.equal(
    refreshFault(0, `Hit:1 http://a.test x InRelease\n${missed}`),
    "some package lists could not be fetched",
  );
  assert.equal(refreshFault(0, "Reading package lists...\n"), "no mirror was reached, as apt has no sources");
});

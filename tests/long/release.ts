/** `deno task test:release`, as root. Its name keeps it out of `deno task test`. */
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { unpackedCommand } from "../../scripts/lab/apt.ts";
import { fromCache } from "../../scripts/lab/cache.ts";
import { DEBIAN_ROOT } from "../../scripts/lab/debian_root.ts";
import { releaseName } from "../../src/cli/self_update/release_list.ts";
import { IN_BUILDAH_NAMESPACE } from "../support/cluster_image.ts";
import { startFleet } from "../support/fleet.ts";
import { generateKey } from "../support/keys.ts";
import { checkOut, npm, OFFLINE, succeed } from "../support/package.ts";

Deno.test("each file of a release installs outside the checkout, and runs an SSH job", async (t) => {
  await using fleet = await startFleet(2);
  const checkout = await checkOut(fleet);
  fleet.write(join(checkout, "CHANGELOG.md"), "# Changelog\n\n## 9.8.7\n\nFaster.\n\n## 0.0.1\n\nOld.\n");
  fleet.write(join(checkout, "man/astu-trial.7"), ".TH ASTU-TRIAL 7\n");
  await generateKey(join(fleet.dir, "key"), "ed25519");
  const policy = fleet.write("policy.json", JSON.stringify({ default: [{ type: "insecureAcceptAnything" }] }));
  const buildah = unpackedCommand(fromCache("buildah"), "usr/bin/buildah").join(" ");
  const wrapper = `#!/bin/sh
    verb=$1; shift
    case $verb in build|push|from) set -- --signature-policy=${policy} "$@";; esac
    exec ${buildah} --storage-driver=overlay --root=/var/images --runroot=/var/state "$verb" "$@"`;
  Deno.chmodSync(fleet.write("bin/buildah", wrapper), 0o755);
  fleet.write("Base", "FROM scratch\nCOPY . /\n");
  const env = { ...OFFLINE, PATH: `${fleet.dir}/bin:${fleet.env.PATH}`, BUILDAH_ISOLATION: "chroot" };
  const isolated = (script: string) =>
    succeed(fleet, ["unshare", "--mount", "sh", "-ec", `${IN_BUILDAH_NAMESPACE}\n${script}`], {
      env,
      timeoutMs: 900_000,
    });

  const said = await isolated(`
    buildah build --quiet --file=Base --tag=localhost/base ${DEBIAN_ROOT}
    ${Deno.execPath()} task --config=${checkout}/deno.json release 9.8.7 --key=key --out=out --base=localhost/base 2>&1`);
  console.log(said);
  await Deno.remove(checkout, { recursive: true });
  const file = (ending: string) => `out/${readdirSync(join(fleet.dir, "out")).find((name) => name.endsWith(ending))}`;
  const job = `astu --version; astu run -T ${fleet.hosts.join()} --confirm=2 'echo $SSH_CONNECTION'; astu output --raw`;
  const assertRan = (output: string) => {
    assert.match(output, /^astu 9\.8\.7$/m);
    for (const host of fleet.hosts) assert.ok(output.includes(` ${host} ${fleet.port}\n`), output);
  };
  fleet.write(join(fleet.home, "job.sh"), job);

  await t.step("ssh-keygen and sha256sum accept it", async () => {
    const verify = "ssh-keygen -Y verify -f allowed_signers -I astu -n astu-release -s SHA256SUMS.sig <SHA256SUMS";
    const checked = await succeed(fleet, ["sh", "-ec", `${verify}; sha256sum -c SHA256SUMS`], { cwd: "out" });
    assert.equal(checked.match(/: OK$/gm)?.length, readdirSync(join(fleet.dir, "out")).length - 2);
    assert.equal(Deno.readTextFileSync(join(fleet.dir, "out/NOTES.md")), "Faster.\n");
  });

  await t.step("the executable and the npm tarball", async () => {
    Deno.mkdirSync(join(fleet.dir, "single"));
    Deno.copyFileSync(join(fleet.dir, "out", releaseName("9.8.7", Deno.build.target)), join(fleet.dir, "single/astu"));
    await npm(fleet, ".", "install", "-g", "--ignore-scripts", "--prefix=prefix", `./${file(".tgz")}`);
    for (const dir of ["single", "prefix/bin"]) {
      const env = { PATH: `${fleet.dir}/${dir}:/usr/bin:/bin`, XDG_CACHE_HOME: undefined };
      assertRan(await succeed(fleet, ["sh", "-ec", job], { env }));
    }
  });

  await t.step("the .deb, in a root of its own", async () => {
    const output = await isolated(`
      mkdir /var/upper /var/work /var/root
      mount -n -t overlay -o lowerdir=${DEBIAN_ROOT},upperdir=/var/upper,workdir=/var/work root /var/root
      mount -n -t proc proc /var/root/proc
      mkdir -p /var/root${fleet.root}
      cp -a ${fleet.home}/. /var/root${fleet.home}
      cp ${file(".deb")} /var/root/astu.deb
      env -i HOME=${fleet.home} PATH=/usr/sbin:/usr/bin chroot /var/root sh -ec '
        dpkg -i /astu.deb; dpkg -L astu; sh -e ~/job.sh
        astu self-update 2>&1 || dpkg --purge astu; test ! -e /usr/lib/astu'`);
    assertRan(output);
    assert.match(output, /man7\/astu-trial\.7\.gz[^]*not the single executable/);
  });

  await t.step("the image", async () => {
    assertRan(
      await isolated(`
      container=$(buildah from --quiet docker-archive:${file(".image.tar")})
      buildah run --volume=${fleet.home}:${fleet.home} "$container" \
        env -i HOME=${fleet.home} PATH=/usr/bin sh -e ${fleet.home}/job.sh`),
    );
  });
});

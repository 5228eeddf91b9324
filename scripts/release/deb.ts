import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import manifest from "../../package.json" with { type: "json" };
import { LAUNCH } from "../build/launch.ts";
import { tryExecutable } from "../build/try_executable.ts";
import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { scratchFolder } from "../scratch_folder.ts";

/** Not the single executable, which each user would unpack again, and which `self-update` would change under dpkg. */
const LAUNCHER = `#!/bin/sh
astu_usr=$(PATH=$PATH:/usr/bin:/bin readlink -f "$0")
astu_deno=\${astu_usr%/bin/astu}/lib/astu/deno
astu_main=\${astu_usr%/bin/astu}/lib/astu/bundle/main.js
${LAUNCH}`;

/** Writes this machine's Debian package into `dir`, once what it holds has run its jobs. Gives its path. */
export async function buildDeb(dir: string, version: string, bundle: string): Promise<string> {
  await using root = await scratchFolder();
  const put = (name: string, content: string | Uint8Array, mode = 0o644): void => {
    mkdirSync(dirname(join(root.path, name)), { recursive: true });
    writeFileSync(join(root.path, name), content, { mode });
  };
  const deno = readFileSync(Deno.execPath());
  put("usr/bin/astu", LAUNCHER, 0o755);
  put("usr/lib/astu/deno", deno, 0o755);
  cpSync(bundle, join(root.path, "usr/lib/astu/bundle"), { recursive: true });
  put("usr/share/doc/astu/copyright", readFileSync(fromRoot("LICENSE")));
  put("usr/share/doc/astu/changelog.gz", gzipSync(readFileSync(fromRoot("CHANGELOG.md"))));
  for (const page of globSync("man/*.[1-8]", { cwd: fromRoot() })) {
    put(`usr/share/man/man${page.at(-1)}/${page.slice("man/".length)}.gz`, gzipSync(readFileSync(fromRoot(page))));
  }
  await tryExecutable(join(root.path, "usr/bin/astu"));

  const architecture = Deno.build.arch === "x86_64" ? "amd64" : "arm64";
  const glibc = Math.max(...Array.from(deno.toString("latin1").matchAll(/\0GLIBC_2\.(\d+)/g), ([, minor]) => +minor));
  const control = {
    Package: "astu",
    Version: version,
    Architecture: architecture,
    Maintainer: "The astu authors",
    "Installed-Size": parseInt(await outputOf(["du", "-sk", "--apparent-size", root.path])),
    Depends: `libc6 (>= 2.${glibc}), libgcc-s1`,
    Recommends: "ca-certificates, openssh-client, rsync",
    Section: "admin",
    Priority: "optional",
    Description: manifest.description,
  };
  put("DEBIAN/control", Object.entries(control).map(([field, value]) => `${field}: ${value}\n`).join(""));
  // Whatever the builder's umask.
  await outputOf(["chmod", "-R", "u=rwX,go=rX", root.path]);
  const deb = join(dir, `astu_${version}_${architecture}.deb`);
  await outputOf(["dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", root.path, deb]);
  return deb;
}

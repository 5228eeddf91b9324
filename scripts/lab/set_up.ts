import { outputOf } from "../process.ts";
import { fromRoot } from "../root.ts";
import { installPackages } from "./apt.ts";
import { lockCache } from "./cache.ts";
import { provideCluster } from "./cluster/programs.ts";
import { provideDebianRoot } from "./debian_root.ts";
import { provideDocker } from "./docker/daemon.ts";
import { provideDropbear } from "./dropbear.ts";
import { provideBuildDownloads } from "./npm_cache.ts";
import { findProgram } from "./programs.ts";
import { provideSlurm } from "./slurm.ts";
import { provideOpenssh10, provideSshd } from "./sshd.ts";
import { provideTinyGuest } from "./vm/tiny_guest.ts";

/** Programs, each with the Debian package that holds it. */
export type Tools = Readonly<Record<string, string>>;

const TEST_TOOLS: Tools = {
  "/usr/lib/python3/dist-packages/paramiko": "python3-paramiko",
  "ansible-inventory": "ansible-core",
  chromium: "chromium",
  cpio: "cpio",
  fish: "fish",
  git: "git",
  ip: "iproute2",
  mke2fs: "e2fsprogs",
  nodeattr: "genders",
  nodeset: "clustershell",
  openssl: "openssl",
  patch: "patch",
  "qemu-img": "qemu-utils",
  "qemu-system-x86_64": "qemu-system-x86",
  pdsh: "pdsh",
  rsync: "rsync",
  ssh: "openssh-client",
  sudo: "sudo",
  tcsh: "tcsh",
  tmux: "tmux",
  mandoc: "mandoc",
  unshare: "util-linux",
  xz: "xz-utils",
  zsh: "zsh",
};

/** Installs the programs and packages that are missing. Tests that start no server need no more. */
export async function provideTools(extraTools: Tools = {}): Promise<void> {
  if (Deno.build.os !== "linux") throw new Error("the lab is made of Linux namespaces, so it needs Linux");
  using _lock = await lockCache();
  const missing = Object.entries({ ...TEST_TOOLS, ...extraTools })
    .filter(([program]) => !findProgram(program))
    .map(([, name]) => name);
  if (missing.length > 0) {
    console.error(`Installing ${missing.join(", ")}`);
    await installPackages(missing);
  }
  await outputOf([Deno.execPath(), "install", "--quiet", "--frozen"], { cwd: fromRoot() });
}

/** Fetches whatever is missing, as nothing can be fetched from inside the lab. */
export async function setUp(extraTools: Tools = {}): Promise<void> {
  await provideTools(extraTools);
  using _lock = await lockCache();
  await provideSshd();
  await provideOpenssh10();
  await provideDropbear();
  await provideSlurm();
  await provideDebianRoot();
  await provideCluster();
  await provideDocker();
  await provideTinyGuest();
  await provideBuildDownloads();
}

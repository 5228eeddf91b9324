import { basename, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { command } from "../../scripts/process.ts";
import { fromRoot } from "../../scripts/root.ts";
import type { Outcome, Sandbox } from "./astu.ts";
import { TESTER_PASSWORD } from "./fleet.ts";
import { until } from "./wait.ts";

/** What a fleet puts on each of its hosts. */
export interface HostImage {
  /** The folder that lies under its own changes. */
  base: string;
  userKey: string;
  hostKeyFile: string;
  sources: string;
  /** Paths of .deb files. */
  packages: string[];
}

/** What apt, sudo and sshd need. Without the rest, a host's root cannot mount, load a module, set the clock or reboot. */
const CONFINED = [
  "setpriv",
  "--inh-caps=-all",
  "--bounding-set=-all,+chown,+dac_override,+fowner,+fsetid,+kill,+setgid,+setuid,+sys_chroot,+audit_write",
];
const ENVIRONMENT = { PATH: "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", HOME: "/root" };

/** Stands in for each program that could reboot. A host's first process ends when this pipe is written to. */
const REBOOT = `#!/bin/sh
case "\${0##*/} $* " in
  "reboot "* | shutdown*" -r "* | systemctl*" reboot "*) echo reboot >/run/initctl ;;
  *) echo "\${0##*/}: this host can only reboot" >&2; exit 1 ;;
esac
`;

/** A throw-away copy of the Debian root, with its own mounts, processes and sshd. */
export class DebianHost implements AsyncDisposable {
  /** Below the ports of the servers that listen on every address. */
  static readonly PORT = 19_022;
  readonly port = DebianHost.PORT;
  readonly name: string;
  readonly address: string;
  /** How many times it has come up. */
  boots = 0;
  readonly #dir: string;
  readonly #box: Sandbox;
  readonly #ending = new AbortController();
  #life: Promise<void> = Promise.resolve();
  /** The `unshare` whose one child is the host's first process. */
  #keeper?: Deno.ChildProcess;

  constructor(name: string, address: string, dir: string, box: Sandbox) {
    this.name = name;
    this.address = address;
    this.#dir = dir;
    this.#box = box;
  }

  /** Its / as the test sees it, until the next reboot. */
  get root(): string {
    const [init] = this.#keeper ? childrenOf(this.#keeper.pid) : [];
    if (init === undefined) throw new Error(`${this.name} is down`);
    return `/proc/${init}/root`;
  }

  /** Runs a script as root inside, once the host is up, and gives its outcome whatever the exit code. */
  async sh(script: string): Promise<Outcome> {
    await until(() => this.#isUp(), { describe: () => `${this.name} to come up:\n${this.log()}` });
    const enter = ["nsenter", `--target=${basename(dirname(this.root))}`, "-m", "-p", "-u", "-i", "--root", "--wd"];
    return await this.#box.exec([...enter, ...CONFINED, "sh", "-c", script], { env: ENVIRONMENT });
  }

  /** Kills the sshd processes that serve connections, as a lost network would end them. What they started lives on. */
  cutConnections(): void {
    const sshds = (parent: number): number[] =>
      childrenOf(parent).filter((pid) => readOrNothing(`/proc/${pid}/comm`).startsWith("sshd"));
    const below = (parent: number): number[] => sshds(parent).flatMap((pid) => [pid, ...below(pid)]);
    for (const pid of sshds(Number(basename(dirname(this.root)))).flatMap(below)) kill(pid);
  }

  /** What sshd has logged, over every boot. */
  log(): string {
    return readOrNothing(join(this.#dir, "log"));
  }

  /** Furnishes the host and boots it. */
  async install(image: HostImage): Promise<void> {
    const write = (path: string, content: string | Uint8Array, mode = 0o644) =>
      Deno.chmodSync(this.#box.write(join(this.#dir, "upper", path), content), mode);
    write("etc/hostname", `${this.name}\n`);
    write("etc/hosts", `127.0.0.1 localhost\n${this.address} ${this.name}\n`);
    write("etc/apt/sources.list", image.sources);
    // Retries would make every test of a mirror that is down wait for seconds.
    write("etc/apt/apt.conf.d/10lab", 'Acquire::Retries "0";\nAcquire::Languages "none";\n');
    write("etc/ssh/host_key", Deno.readFileSync(image.hostKeyFile), 0o600);
    write("etc/ssh/authorized_keys", `${image.userKey}\n`);
    write(
      "etc/ssh/sshd_config",
      `ListenAddress ${this.address}:${this.port}\nHostKey /etc/ssh/host_key\nPasswordAuthentication no\n` +
        "AuthorizedKeysFile /etc/ssh/authorized_keys\nSubsystem sftp internal-sftp\n",
    );
    write("etc/sudoers", "Defaults !lecture\nroot,careful ALL=(ALL:ALL) ALL\nops ALL=(ALL:ALL) NOPASSWD: ALL\n", 0o440);
    write(
      "etc/pam.d/sudo",
      ["auth", "account", "session"].map((use) => `${use} required pam_unix.so nodelay\n`).join(""),
    );
    for (const path of ["sbin/reboot", "sbin/shutdown", "bin/systemctl"]) write(`usr/${path}`, REBOOT, 0o755);
    for (const path of image.packages) write(`opt/${basename(path)}`, Deno.readFileSync(path));

    this.#life = this.#live(image.base);
    const { code, stderr } = await this.sh(`set -e
      for user in ops careful; do useradd -m -s /bin/bash -p '*' $user; done
      echo 'careful:${TESTER_PASSWORD}' | chpasswd -c SHA512
      dpkg -i /opt/*.deb
      rm /opt/*.deb`);
    if (code !== 0) throw new Error(`${this.name} could not be furnished:\n${stderr}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#ending.abort();
    if (this.#keeper) {
      // `unshare` outlasts every process of the namespace only if its child is the one to be killed.
      const [init = this.#keeper.pid] = childrenOf(this.#keeper.pid);
      kill(init);
    }
    await this.#life;
  }

  #isUp(): boolean {
    return this.#keeper !== undefined && this.log().split("Server listening on").length > this.boots;
  }

  async #live(base: string): Promise<void> {
    const { signal } = this.#ending;
    const unshare = ["unshare", "--mount", "--pid", "--uts", "--ipc", "--fork", "--kill-child"];
    const boot = ["sh", fromRoot("tests/support/debian_boot.sh"), base, this.#dir, this.name, ...CONFINED];
    while (!signal.aborted) {
      this.boots++;
      this.#keeper = command([...unshare, ...boot], {
        clearEnv: true,
        env: ENVIRONMENT,
        stdin: "null",
        stdout: "null",
        stderr: "null",
      }).spawn();
      const { success } = await this.#keeper.status;
      this.#keeper = undefined;
      if (!success) return;
      await sleep(1000, undefined, { signal }).catch(() => {});
    }
  }
}

function readOrNothing(path: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}

function childrenOf(pid: number): number[] {
  return (readOrNothing(`/proc/${pid}/task/${pid}/children`).match(/\d+/g) ?? []).map(Number);
}

function kill(pid: number): void {
  try {
    Deno.kill(pid, "SIGKILL");
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

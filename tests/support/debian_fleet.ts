import { join } from "node:path";
import { DEBIAN_ROOT, debianRootObstacle, RPM_ROOT } from "../../scripts/lab/debian_root.ts";
import { insideLab } from "../../scripts/lab/enter.ts";
import { Sandbox } from "./astu.ts";
import { DebianHost } from "./debian_host.ts";
import { Mirror } from "./debian_mirror.ts";
import { generateKey } from "./keys.ts";

/** A sandbox whose ~/.ssh is ready for hosts that each have their own apt, dpkg, processes and sshd. */
export interface DebianFleet extends Sandbox {
  /** In the order of their names. Each starts with `hello-astu` and `broken-astu` 1.0, and with no package lists. */
  readonly hosts: DebianHost[];
  /** The hosts' only apt source. It starts with nothing newer than they have. */
  readonly mirror: Mirror;
  /** Logs in as `root`, as `ops`, whose sudo needs no password, and as `careful`, whose sudo needs TESTER_PASSWORD. */
  readonly keyFile: string;
  readonly knownHosts: string;
  readonly sshConfig: string;
}

/** Declares a test that needs `startDebianFleet`. Where that cannot be, it is skipped with the reason, but fails in CI. */
export function testOnDebian(name: string, body: (t: Deno.TestContext) => Promise<void>): void {
  const obstacle = debianRootObstacle();
  if (!obstacle) return Deno.test(name, body);
  Deno.test(`${name} (${obstacle})`, { ignore: Deno.env.get("CI") !== "true" }, () => {
    throw new Error(obstacle);
  });
}

/** Use it as `await using fleet = await startDebianFleet(["oak", "elm"])`. Those `withRpm` have dnf and zypper too. */
export async function startDebianFleet(
  names: readonly string[],
  { withRpm = [] }: { withRpm?: readonly string[] } = {},
): Promise<DebianFleet> {
  if (!insideLab()) throw new Error("a Debian fleet needs the lab, so start it through `deno task test` or `lab`");
  const box = new Sandbox();
  try {
    const { dir, network } = claimNetwork();
    box.resources.defer(() => Deno.remove(dir, { recursive: true }));
    const sshDir = join(box.home, ".ssh");
    await Deno.mkdir(sshDir, { mode: 0o700 });
    const keyFile = join(sshDir, "id_ed25519");
    const hostKeyFile = join(dir, "host_key");
    const mirror = box.resources.use(new Mirror(join(dir, "mirror"), `${network}.254`));
    const [userKey, hostKey, ...packages] = await Promise.all([
      generateKey(keyFile),
      generateKey(hostKeyFile),
      mirror.publish({ name: "hello-astu", version: "1.0", conffile: "greeting=hello\n" }),
      mirror.publish({ name: "broken-astu", version: "1.0" }),
    ]);
    mirror.start();

    const image = { userKey, hostKeyFile, packages, sources: mirror.sources };
    const hosts = names.map((name, index) =>
      box.resources.use(new DebianHost(name, `${network}.${index + 1}`, join(dir, `host-${index}`), box))
    );
    await Promise.all(
      hosts.map((host) => host.install({ ...image, base: withRpm.includes(host.name) ? RPM_ROOT : DEBIAN_ROOT })),
    );

    const known = hosts.map(({ address, port }) => `[${address}]:${port} ${hostKey}\n`);
    const knownHosts = box.write(join(sshDir, "known_hosts"), known.join(""));
    const sshConfig = box.write(
      join(sshDir, "config"),
      `Host *\n  Port ${DebianHost.PORT}\n  IdentityFile ${keyFile}\n  UserKnownHostsFile ${knownHosts}\n`,
    );
    return Object.assign(box, { hosts, mirror, keyFile, knownHosts, sshConfig });
  } catch (error) {
    await box[Symbol.asyncDispose]();
    throw error;
  }
}

/** Tests run in parallel, and only one can make a folder. The lab's /run is in memory, where dpkg's syncs are free. */
function claimNetwork(): { dir: string; network: string } {
  for (let number = 1;; number++) {
    const dir = `/run/lab/debian-${number}`;
    try {
      Deno.mkdirSync(dir);
      return { dir, network: `127.77.${number}` };
    } catch (error) {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    }
  }
}

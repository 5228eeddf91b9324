import { userInfo } from "node:os";
import { join } from "node:path";
import type { Argv } from "../../scripts/process.ts";
import { fromRoot } from "../../scripts/root.ts";
import { Sandbox } from "./astu.ts";
import { startDropbear } from "./dropbear.ts";
import { endProcessesAtHome } from "./end_processes.ts";
import { generateKey, type KeyType } from "./keys.ts";
import type { ServerName } from "./servers.ts";
import { startSshd } from "./sshd.ts";

/** The password of the lab's `tester`, for logging in and for sudo. `nopass` has none, and needs none for sudo. */
export const TESTER_PASSWORD = "quince-7 lantern";

export interface FleetOptions {
  /** The default is `openssh9`. Dropbear takes no `sshdConfig`, allows passwords, and drops a sixth log-in at once. */
  server?: ServerName;
  /** Lines for sshd_config. They win over the fleet's own, and may end with `Match` blocks. */
  sshdConfig?: readonly string[];
  /** The host keys that the server has, all of them in known_hosts. The default is ed25519 alone. */
  hostKeyTypes?: readonly KeyType[];
  /** The type of the user's key. */
  keyType?: KeyType;
  /** Replaces the words that run astu. */
  command?: Argv;
}

/** A sandbox whose ~/.ssh is ready for many hosts, all served by one real sshd. */
export interface Fleet extends Sandbox {
  readonly port: number;
  /** 127.0.1.1 to 127.0.1.250, then 127.0.2.1 and on. Every other loopback address answers too. */
  readonly hosts: string[];
  /** The local user. Where the tests run as root, the unprivileged `tester` and `nopass` can log in with the same key. */
  readonly user: string;
  readonly keyFile: string;
  /** The first host key's public line: the type and the base64. */
  readonly hostKey: string;
  readonly hostKeys: string[];
  /** A path, as are the next three. It covers `hosts`, and every name and address in the lab's hosts file. */
  readonly knownHosts: string;
  readonly authorizedKeys: string;
  readonly sshConfig: string;
  readonly sshdLog: string;
  /** What sshd has logged so far. */
  log(): string;
}

/** Use it as `await using fleet = await startFleet(3)`. */
export async function startFleet(count: number, options: FleetOptions = {}): Promise<Fleet> {
  const { server = "openssh9", sshdConfig = [], hostKeyTypes = ["ed25519"], keyType = "ed25519" } = options;
  const box = new Sandbox(options.command);
  try {
    const serverDir = join(box.root, "sshd");
    const sshDir = join(box.home, ".ssh");
    // Empty, so that no shell profile runs.
    const remoteHome = join(serverDir, "home");
    await Deno.mkdir(remoteHome, { recursive: true });
    // A command outlives the connection that started it.
    box.resources.defer(() => endProcessesAtHome(remoteHome));
    await Deno.mkdir(sshDir, { mode: 0o700 });

    const keyFile = join(sshDir, `id_${keyType}`);
    const keysDir = server === "dropbear" ? join(remoteHome, ".ssh") : serverDir;
    const authorizedKeys = box.write(join(keysDir, "authorized_keys"), `${await generateKey(keyFile, keyType)}\n`);
    const hostKeyFile = (type: KeyType) => join(serverDir, `host_${type}`);
    const hostKeys = await Promise.all(hostKeyTypes.map((type) => generateKey(hostKeyFile(type), type)));

    // sshd takes the first value of a setting, and a Match block runs to the end of the file.
    const firstMatch = sshdConfig.findIndex((line) => /^\s*match\s/i.test(line));
    const globalCount = firstMatch === -1 ? sshdConfig.length : firstMatch;
    const { port, logFile } = box.resources.use(
      server === "dropbear"
        ? await startDropbear(serverDir, remoteHome, hostKeyTypes.map(hostKeyFile))
        : await startSshd(serverDir, [
          ...sshdConfig.slice(0, globalCount),
          ...hostKeyTypes.map((type) => `HostKey ${hostKeyFile(type)}`),
          `AuthorizedKeysFile ${authorizedKeys}`,
          `SetEnv HOME=${remoteHome}`,
          "PidFile none",
          // Otherwise a test of refused log-ins would lock the next one out.
          server === "openssh10" ? "PerSourcePenalties no" : "UsePAM no",
          "StrictModes no",
          "PasswordAuthentication no",
          "KbdInteractiveAuthentication no",
          "MaxStartups 10000",
          ...sshdConfig.slice(globalCount),
        ], server),
    );

    const hosts = Array.from({ length: count }, (_, index) => address(index));
    const labHosts = (await Deno.readTextFile(fromRoot("scripts/lab/hosts"))).trim().split(/\s+/);
    const known = [...new Set([...hosts, ...labHosts])]
      .flatMap((host) => hostKeys.map((key) => `[${host}]:${port} ${key}\n`));
    const knownHosts = box.write(join(sshDir, "known_hosts"), known.join(""));
    const sshConfig = box.write(
      join(sshDir, "config"),
      `Host *\n  Port ${port}\n  IdentityFile ${keyFile}\n  UserKnownHostsFile ${knownHosts}\n`,
    );
    return Object.assign(box, {
      port,
      hosts,
      user: userInfo().username,
      keyFile,
      hostKey: hostKeys[0],
      hostKeys,
      knownHosts,
      authorizedKeys,
      sshConfig,
      sshdLog: logFile,
      log: () => Deno.readTextFileSync(logFile),
    });
  } catch (error) {
    await box[Symbol.asyncDispose]();
    throw error;
  }
}

function address(index: number): string {
  return `127.0.${1 + Math.floor(index / 250)}.${1 + index % 250}`;
}

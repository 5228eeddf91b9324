import { userInfo } from "node:os";
import { join } from "node:path";
import type { Argv } from "../../scripts/process.ts";
import { Sandbox } from "../support/astu.ts";
import { endProcessesAtHome } from "../support/end_processes.ts";
import { generateKey } from "../support/keys.ts";
import { startSshd } from "../support/sshd.ts";

/** A real sshd with folders of its own. Its commands see its name as `$LAB_HOST`. */
export interface BuildHost {
  /** Its name in the global file, which is also its alias in ssh_config. */
  readonly name: string;
  readonly port: number;
  readonly home: string;
  /** The project's folder there, `~/code/app`. It does not exist until a sync. */
  readonly dir: string;
  /** The lock itself, `~/locks/rr.lock`. */
  readonly lock: string;
  log(): string;
  /** Takes it down. */
  stop(): Promise<void>;
}

/** A sandbox whose folder is a project, with hosts alpha, beta and gamma. Nothing listens at the alias `dead`. */
export interface ProjectLab extends Sandbox {
  readonly hosts: BuildHost[];
  readonly sshConfig: string;
  /** Writes `.rr.yaml`. The lock's folder, a path that leads to each host's own home, is set for it. */
  writeProject(keys?: Record<string, unknown>): string;
  /** Writes `~/.rr/config.yaml`, with these keys laid over each named host's. */
  writeGlobal(hosts?: Record<string, Record<string, unknown>>, keys?: Record<string, unknown>): string;
}

/** Use it as `await using lab = await startProject()`. Both files are written, with no tasks. */
export async function startProject(count = 3, command?: Argv): Promise<ProjectLab> {
  const box = new Sandbox(command);
  try {
    const sshDir = join(box.home, ".ssh");
    await Deno.mkdir(sshDir, { mode: 0o700 });
    const keyFile = join(sshDir, "id_ed25519");
    const authorizedKeys = box.write(join(box.root, "authorized_keys"), `${await generateKey(keyFile, "ed25519")}\n`);
    const known: string[] = [];
    const hosts: BuildHost[] = [];
    for (const name of ["alpha", "beta", "gamma"].slice(0, count)) {
      const serverDir = join(box.root, name);
      const home = join(serverDir, "home");
      await Deno.mkdir(home, { recursive: true });
      box.resources.defer(() => endProcessesAtHome(home));
      const hostKey = await generateKey(join(serverDir, "host_key"), "ed25519");
      const server = await startSshd(serverDir, [
        `HostKey ${join(serverDir, "host_key")}`,
        `AuthorizedKeysFile ${authorizedKeys}`,
        `SetEnv HOME=${home} LAB_HOST=${name}`,
        // Otherwise a command would start in the real home of whoever runs the tests.
        `ForceCommand cd && eval "$SSH_ORIGINAL_COMMAND"`,
        ...["PidFile none", "UsePAM no", "StrictModes no", "PasswordAuthentication no", "MaxStartups 1000"],
      ], "openssh9");
      let stopped: PromiseLike<void> | undefined;
      const stop = async () => await (stopped ??= server[Symbol.asyncDispose]());
      box.resources.defer(stop);
      known.push(`[127.0.0.1]:${server.port} ${hostKey}\n`);
      const log = () => Deno.readTextFileSync(server.logFile);
      const [dir, lock] = [join(home, "code/app"), join(home, "locks/rr.lock")];
      hosts.push({ name, port: server.port, home, dir, lock, log, stop });
    }
    const knownHosts = box.write(join(sshDir, "known_hosts"), known.join(""));
    const sshConfig = box.write(
      join(sshDir, "config"),
      [...hosts, { name: "dead", port: 1 }].map(({ name, port }) =>
        `Host ${name}\n  HostName 127.0.0.1\n  Port ${port}\n`
      )
        .join("") +
        `Host *\n  User ${userInfo().username}\n  IdentityFile ${keyFile}\n  UserKnownHostsFile ${knownHosts}\n`,
    );
    // JSON is YAML.
    const writeYaml = (path: string, data: unknown) => box.write(path, `${JSON.stringify(data, null, 2)}\n`);
    const writeProject: ProjectLab["writeProject"] = (keys = {}) =>
      writeYaml(".rr.yaml", { version: 1, ...keys, lock: { dir: "~/locks", ...keys.lock as object } });
    const writeGlobal: ProjectLab["writeGlobal"] = (changes = {}, keys = {}) =>
      writeYaml(join(box.home, ".rr/config.yaml"), {
        version: 1,
        // The default of 2 s is too short for a machine that is running every other test too.
        defaults: { probe_timeout: "30s" },
        hosts: Object.fromEntries(
          hosts.map(({ name }) => [name, { ssh: [name], dir: "~/code/app", ...changes[name] }]),
        ),
        ...keys,
      });
    writeProject();
    writeGlobal();
    return Object.assign(box, { hosts, sshConfig, writeProject, writeGlobal });
  } catch (error) {
    await box[Symbol.asyncDispose]();
    throw error;
  }
}

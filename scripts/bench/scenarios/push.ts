import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { startFleet } from "../../../tests/support/fleet.ts";
import { fromCache } from "../../lab/cache.ts";
import { type Contender, race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { KEY_EXCHANGE } from "../ssh_tools.ts";

const BYTES = 10_000_000;
const CONCURRENCY = "64";
/** clush copies with scp, which speaks SFTP. The lab's own sshd comes without a server for that. */
const SFTP_SERVER = join(fromCache("openssh10"), "libexec", "sftp-server");

/** One file to many hosts. */
export const push: Scenario = {
  name: "push",
  async run({ astu, hosts = 50, runs = 3 }) {
    // One sshd serves every host, so it starts each command in a folder named for the address that was asked for.
    const inOwnFolder = 'ForceCommand set -- $SSH_CONNECTION; cd "$HOME/$3" && eval "$SSH_ORIGINAL_COMMAND"';
    const sshdConfig = [`KexAlgorithms ${KEY_EXCHANGE}`, `Subsystem sftp ${SFTP_SERVER}`, inOwnFolder];
    await using box = await startFleet(hosts, { command: [astu], sshdConfig });
    const folderOf = (host: string) => join(box.root, "sshd", "home", host);
    for (const host of box.hosts) Deno.mkdirSync(folderOf(host));
    const content = randomBytes(BYTES);
    const source = box.write("payload", content);

    const tools = (targets: readonly string[]): Contender[] => {
      const file = box.write(`hosts-${targets.length}`, `${targets.join("\n")}\n`);
      // Removing each copy keeps the next run from finding it unchanged.
      const verify = (): void => {
        for (const host of targets) {
          const copy = join(folderOf(host), "copy");
          if (!content.equals(Deno.readFileSync(copy))) throw new Error(`${host} has other bytes`);
          Deno.removeSync(copy);
        }
      };
      const own = ["-f", file, "-F", box.sshConfig, "--host-keys=strict", `--concurrency=${CONCURRENCY}`];
      const ssh = `-F ${box.sshConfig} -o BatchMode=yes -o StrictHostKeyChecking=yes`;
      const peer = ["-S", "-f", CONCURRENCY, "-t", "120", "-o", ssh, "--hostfile", file];
      return [{
        name: "astu",
        argv: [...box.command, "push", ...own, "--connect-timeout=120", `--confirm=${targets.length}`, source, "copy"],
        verify,
      }, {
        name: "clush --copy",
        argv: ["clush", ...peer, "--copy", source, "--dest", "copy"],
        verify,
      }];
    };
    // A first run fills each tool's caches.
    await race(box, tools(box.hosts.slice(0, 1)), 1);

    const results = await race(box, tools(box.hosts), runs);
    const [own, clush] = results;
    return {
      method: `10 MB of random bytes to ${hosts} hosts, ${CONCURRENCY} at once, with ${KEY_EXCHANGE}. Each host has ` +
        `its own copy, which is compared and removed after every run. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: `Wall time, against ${clush.name}`, value: own.wallMs / clush.wallMs, limit: 0.8 }],
    };
  },
};

import { userInfo } from "node:os";
import type { Outcome } from "../../tests/support/astu.ts";
import type { Fleet } from "../../tests/support/fleet.ts";
import type { Tools } from "../lab/set_up.ts";
import { fromRoot } from "../root.ts";
import { GO_PEER } from "./go_peer.ts";
import type { Contender } from "./race.ts";

export const PEER_PROGRAMS: Tools = {
  "/usr/lib/python3/dist-packages/asyncssh": "python3-asyncssh",
  ansible: "ansible-core",
  clush: "clustershell",
  "parallel-ssh": "pssh",
  pdsh: "pdsh",
};

/** The server offers nothing else, so no tool can use another. */
export const KEY_EXCHANGE = "curve25519-sha256";

/** The address that the client asked for is its third word, so each host's answer is its own. */
export const COMMAND = "echo $SSH_CONNECTION";

/** Each host, as the tool names it, and what that host said. */
type Answers = [host: string, said: string][];

/** astu first, then its peers, all with the fleet's ssh_config and so with its key, known_hosts and jump hosts. */
export function sshTools(fleet: Fleet, hosts: readonly string[], concurrency: number): Contender[] {
  const file = fleet.write(`hosts-${hosts[0]}-${hosts.length}`, `${hosts.join("\n")}\n`);
  const ssh = `-F ${fleet.sshConfig} -o BatchMode=yes -o StrictHostKeyChecking=yes`;
  const width = String(concurrency);
  // On a small machine the one sshd keeps every tool waiting, and a timeout would measure that.
  const patience = "120";
  const printed = (pattern: RegExp) => ({ stdout }: Outcome) =>
    checkAnswers(hosts, [...stdout.matchAll(pattern)].map(([, host, said]) => [host, said]));
  const labelled = printed(/^(\S+): (.*)$/gm);

  return [{
    name: "astu",
    argv: [
      ...fleet.command,
      ...["run", "-f", file, "-F", fleet.sshConfig, "--host-keys=strict", `--concurrency=${width}`],
      ...[`--timeout=${patience}`, `--connect-timeout=${patience}`, `--confirm=${hosts.length}`, COMMAND],
    ],
    async verify({ stderr }) {
      // By its own ID, or an earlier run's results would pass for these.
      const tasks = await fleet.tasks("-j", /, job (\S+)/.exec(stderr)?.[1] ?? "none");
      checkAnswers(hosts, tasks.map(({ target, stdout }) => [new URL(target).hostname, stdout ?? ""]));
    },
  }, {
    name: "pdsh",
    argv: ["pdsh", "-S", "-R", "ssh", "-f", width, "-t", patience, "-w", `^${file}`, COMMAND],
    options: { env: { PDSH_SSH_ARGS_APPEND: ssh } },
    verify: labelled,
  }, {
    name: "clush",
    argv: ["clush", "-S", "-n", "-f", width, "-t", patience, "-o", ssh, "--hostfile", file, COMMAND],
    verify: labelled,
  }, {
    name: "pssh",
    argv: ["parallel-ssh", "-i", "-p", width, "-t", patience, "-x", ssh, "-h", file, COMMAND],
    verify: printed(/\[SUCCESS\] (\S+)\n(.*)/g),
  }, {
    name: "asyncssh",
    // Debian's own Python, which has Debian's packages.
    argv: ["/usr/bin/python3", "-Wignore", fromRoot("scripts/bench/asyncssh_fleet.py"), file, String(fleet.port)]
      .concat(fleet.keyFile, fleet.knownHosts, width, COMMAND),
    verify: labelled,
  }, {
    name: GO_PEER.name,
    argv: [GO_PEER.program, file, String(fleet.port), fleet.keyFile, fleet.knownHosts, width, COMMAND],
    options: { env: { FLEET_USER: userInfo().username } },
    verify: labelled,
  }, {
    name: "Ansible raw",
    argv: ["ansible", "all", "-i", file, "-f", width, "-T", patience, "-m", "raw", "-a", COMMAND],
    // This replaces its ControlPersist, whose background masters would go uncounted and serve the next run.
    options: { env: { ANSIBLE_SSH_ARGS: ssh, ANSIBLE_SSH_USETTY: "false" } },
    verify: printed(/^(\S+) \| CHANGED \| rc=0 >>\n(.*)/gm),
  }];
}

/** Throws unless every tool turns down a host that answers but is not in known_hosts. */
export async function proveHostKeysAreChecked(fleet: Fleet): Promise<void> {
  for (const { name, argv, options } of sshTools(fleet, ["127.0.0.99"], 1)) {
    const { code, stdout, stderr } = await fleet.exec(argv, options);
    if (code === 0 || !/host key/i.test(stdout + stderr)) {
      throw new Error(`${name} did not refuse an unknown host key\n${stdout}${stderr}`);
    }
  }
}

function checkAnswers(hosts: readonly string[], answers: Answers): void {
  const addresses = new Map(answers.map(([host, said]) => [host, said.split(" ")[2]]));
  const wrong = hosts.filter((host) => addresses.get(host) !== host);
  if (wrong.length > 0) throw new Error(`${wrong.length} hosts lack their own answer, the first being ${wrong[0]}`);
  if (answers.length !== hosts.length) throw new Error(`${answers.length} answers came from ${hosts.length} hosts`);
}

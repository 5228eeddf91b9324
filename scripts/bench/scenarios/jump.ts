import { benchFleet, CONCURRENCY } from "../bench_fleet.ts";
import { race } from "../race.ts";
import type { Scenario } from "../scenario.ts";
import { KEY_EXCHANGE, sshTools } from "../ssh_tools.ts";

/** One short command on many hosts, through one jump host. */
export const jump: Scenario = {
  name: "jump",
  async run({ astu, hosts = 500, runs = 3 }) {
    await using box = await benchFleet(astu, hosts);
    // clush logs in to it once for each host, so a default MaxStartups would drop some of them.
    await using gate = await benchFleet(astu, 1, { sshdConfig: ["MaxStartups 10000"] });
    const route = [
      "Host gate",
      `HostName ${gate.hosts[0]}`,
      `Port ${gate.port}`,
      `IdentityFile ${gate.keyFile}`,
      `UserKnownHostsFile ${gate.knownHosts}`,
      "Host * !gate",
      "ProxyJump gate",
    ];
    box.write(box.sshConfig, [...route, Deno.readTextFileSync(box.sshConfig)].join("\n"));
    const contenders = (some: readonly string[]) =>
      sshTools(box, some, CONCURRENCY).filter(({ name }) => name === "astu" || name === "clush");

    // A first run fills each tool's caches, and shows that it takes the route.
    for (const contender of contenders(box.hosts.slice(0, 1))) {
      const before = gate.log().length;
      await race(box, [contender], 1);
      if (!gate.log().includes("Accepted publickey", before)) {
        throw new Error(`${contender.name} passed the jump host by`);
      }
    }

    const results = await race(box, contenders(box.hosts), runs);
    const [own, clush] = results;
    return {
      method: `${hosts} hosts behind one jump host, ${CONCURRENCY} at once, one \`echo\` each, with one ssh_config, ` +
        `${KEY_EXCHANGE}, an ed25519 key and host keys checked. The median of ${runs}.`,
      results,
      baseline: own,
      goals: [{ name: "Wall time, against clush", value: own.wallMs / clush.wallMs, limit: 0.5 }],
    };
  },
};

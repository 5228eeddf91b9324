import { newKey } from "../../ssh/keys/new_key.ts";
import { serveSsh, type SshServer } from "../../ssh/server/mod.ts";
import { PRETEND_HOSTS, pretendHost, QUIRKS } from "./pretend_host.ts";

/** Starts each host on a port of 127.0.0.1, the only loopback address that macOS has, and fills `home`'s .ssh. */
export async function startPretendFleet(
  home: string,
  hosts: readonly string[] = PRETEND_HOSTS,
): Promise<AsyncDisposable> {
  await using resources = new AsyncDisposableStack();
  const { publicKey: { type, blob }, privateText } = newKey("astu demo");
  const auth = { keys: { "*": [`${type} ${blob.toString("base64")}`] } };
  const servers = new Map<string, SshServer>();
  for (const name of hosts) {
    servers.set(
      name,
      resources.use(await serveSsh({ port: 0, hostKeyFolder: `${home}/host_keys`, auth, exec: pretendHost(name) })),
    );
  }
  // Only now, so that no other host is given the port of one that is down.
  for (const [name, server] of servers) if (QUIRKS[name]?.down) await server.close();

  const folder = `${home}/.ssh`;
  const write = (name: string, lines: string[]) =>
    Deno.writeTextFile(`${folder}/${name}`, `${lines.join("\n")}\n`, { mode: 0o600 });
  await Deno.mkdir(folder, { mode: 0o700 });
  await write("id_ed25519", [privateText.trimEnd()]);
  await write(
    "known_hosts",
    Array.from(servers.values(), ({ port, hostKeys }) => `[127.0.0.1]:${port} ${hostKeys[0]}`),
  );
  await write("config", [
    ...Array.from(servers, ([name, { port }]) => `Host ${name}\n  Port ${port}`),
    // The first value of a setting wins, so these keep the system's ssh_config from leading elsewhere.
    "Host *",
    "HostName 127.0.0.1",
    "User demo",
    "ProxyCommand none",
    "CanonicalizeHostname no",
    "IdentityAgent none",
    `IdentityFile "${folder}/id_ed25519"`,
    `UserKnownHostsFile "${folder}/known_hosts"`,
  ]);
  return resources.move();
}

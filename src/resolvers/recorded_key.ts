import type { SshConfig } from "../ssh/config/load.ts";
import type { Login } from "../targets/target.ts";

/** Whether a known_hosts file has a key for this address, at port 22 or at the one that it would be reached on. */
export async function hasRecordedKey(config: SshConfig, address: string, login: Login): Promise<boolean> {
  const { KnownHostsIndex } = await import("../ssh/known_hosts/known_hosts_index.ts");
  const { readText } = await import("../ssh/read_text.ts");
  const { port, userKnownHostsFiles, globalKnownHostsFiles } = config.settings(address, login);
  return [...userKnownHostsFiles, ...globalKnownHostsFiles].some((file) => {
    const index = new KnownHostsIndex(readText(file, "known_hosts") ?? "", file);
    return [address, `[${address}]:${port}`].some((name) => index.all(name).some(({ marker }) => !marker));
  });
}

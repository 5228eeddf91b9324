import { join } from "node:path";
import { sshdCommand } from "../../scripts/lab/sshd.ts";
import { ADDRESSES, type Listener, startListener } from "./listener.ts";

/** Starts OpenSSH on a free port of every address in the lab. Its config and its log go in `dir`. */
export function startSshd(
  dir: string,
  config: readonly string[],
  server?: "openssh9" | "openssh10",
): Promise<Listener> {
  const configFile = join(dir, "sshd_config");
  const logFile = join(dir, "sshd.log");
  const argvFor = (port: number) => {
    const listen = [`Port ${port}`, ...ADDRESSES.map((address) => `ListenAddress ${address}`)];
    Deno.writeTextFileSync(configFile, [...listen, ...config, ""].join("\n"));
    return [...sshdCommand(server), "-D", "-f", configFile, "-E", logFile];
  };
  return startListener(logFile, argvFor, (log) => log.match(/Server listening on/g)?.length === ADDRESSES.length);
}

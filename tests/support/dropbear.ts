import { join } from "node:path";
import { convertKeyCommand, dropbearCommand } from "../../scripts/lab/dropbear.ts";
import { outputOf } from "../../scripts/process.ts";
import { ADDRESSES, type Listener, startListener } from "./listener.ts";

/** Starts dropbear on a free port of every address in the lab. Every user's home is `home`. */
export async function startDropbear(dir: string, home: string, hostKeyFiles: readonly string[]): Promise<Listener> {
  const logFile = join(dir, "dropbear.log");
  await Promise.all(hostKeyFiles.map((file) => outputOf(convertKeyCommand(file, `${file}.dropbear`))));
  // Dropbear finds authorized_keys only through passwd, so each one gets a passwd of its own.
  const passwd = join(dir, "passwd");
  await Deno.writeTextFile(passwd, (await Deno.readTextFile("/etc/passwd")).replace(/\/run\/home\/\w+/g, home));
  const unshare = ["unshare", "--mount", ...Deno.uid() === 0 ? [] : ["--map-current-user", "--keep-caps"]];
  const script = 'mount -n --bind "$1" /etc/passwd && exec 2>>"$2" && shift 2 && exec "$@"';
  const argvFor = (port: number) => [
    ...[...unshare, "sh", "-c", script, "sh", passwd, logFile],
    ...[...dropbearCommand(), "-F", "-E", "-P", join(dir, "dropbear.pid")],
    ...hostKeyFiles.flatMap((file) => ["-r", `${file}.dropbear`]),
    ...ADDRESSES.flatMap((address) => ["-p", `[${address}]:${port}`]),
  ];
  return await startListener(logFile, argvFor, (log) => log.includes("Not backgrounding"));
}

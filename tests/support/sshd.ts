import { join } from "node:path";
import { insideLab } from "../../scripts/lab/enter.ts";
import { sshdCommand } from "../../scripts/lab/sshd.ts";
import { command } from "../../scripts/process.ts";
import { endTree } from "./end_processes.ts";
import { until } from "./wait.ts";

export interface Sshd extends AsyncDisposable {
  readonly port: number;
  readonly logFile: string;
}

const ADDRESSES = ["0.0.0.0", "::1"];

/** Starts OpenSSH on a free port of every address in the lab. Its config and its log go in `dir`. */
export async function startSshd(dir: string, config: readonly string[]): Promise<Sshd> {
  if (!insideLab()) throw new Error("sshd listens on every address, so start it through `deno task test` or `lab`");
  const configFile = join(dir, "sshd_config");
  const logFile = join(dir, "sshd.log");
  const log = () => Deno.readTextFileSync(logFile);

  for (let attempt = 1;; attempt++) {
    // Below the ephemeral range, so that no outgoing connection holds it, and no test takes it for a closed port.
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    const listen = [`Port ${port}`, ...ADDRESSES.map((address) => `ListenAddress ${address}`)];
    await Deno.writeTextFile(configFile, [...listen, ...config, ""].join("\n"));
    await Deno.writeTextFile(logFile, "");
    const child = command([...sshdCommand(), "-D", "-f", configFile, "-E", logFile], {
      stdin: "null",
      stdout: "null",
      stderr: "inherit",
    }).spawn();
    let running = true;
    const ended = child.status.then(() => void (running = false));
    const stop = async () => {
      if (running) await endTree(child.pid);
      await ended;
    };
    const listening = () => log().match(/Server listening on/g)?.length === ADDRESSES.length;
    await until(() => listening() || !running || log().includes("Bind to port"), { describe: log });
    if (listening()) return { port, logFile, [Symbol.asyncDispose]: stop };
    await stop();
    if (attempt === 5 || !log().includes("Address already in use")) throw new Error(`sshd did not start:\n${log()}`);
  }
}

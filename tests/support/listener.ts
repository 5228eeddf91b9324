import { insideLab } from "../../scripts/lab/enter.ts";
import { type Argv, command } from "../../scripts/process.ts";
import { endTree } from "./end_processes.ts";
import { until } from "./wait.ts";

/** A running SSH server. */
export interface Listener extends AsyncDisposable {
  readonly port: number;
  readonly logFile: string;
}

export const ADDRESSES = ["0.0.0.0", "::1"];

/** Starts a server on a free port of every address in the lab. `isReady` is given its log. */
export async function startListener(
  logFile: string,
  argvFor: (port: number) => Argv,
  isReady: (log: string) => boolean,
): Promise<Listener> {
  if (!insideLab()) throw new Error("a server listens on every address, so start it through `deno task test` or `lab`");
  const log = () => Deno.readTextFileSync(logFile);
  const portTaken = () => log().includes("Address already in use");

  for (let attempt = 1;; attempt++) {
    // Below the ephemeral range, so that no outgoing connection holds it, and no test takes it for a closed port.
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    await Deno.writeTextFile(logFile, "");
    const child = command(argvFor(port), { stdin: "null", stdout: "null", stderr: "inherit" }).spawn();
    let running = true;
    const ended = child.status.then(() => void (running = false));
    const stop = async () => {
      if (running) await endTree(child.pid);
      await ended;
    };
    await until(() => isReady(log()) || !running || portTaken(), { describe: log });
    if (isReady(log()) && !portTaken()) return { port, logFile, [Symbol.asyncDispose]: stop };
    await stop();
    if (attempt === 5 || !portTaken()) throw new Error(`the server did not start:\n${log()}`);
  }
}

import { AstuError } from "../base/error.ts";
import { usage } from "./flag.ts";

const WORKER_NAME = "astu sandbox";

/** What a worker's global scope has that the main thread's types lack. */
const scope = self as unknown as { name?: string; postMessage(code: number): void };

export function insideSandbox(): boolean {
  return scope.name === WORKER_NAME;
}

/**
 * Runs the whole command again in a worker to which Deno grants no other network access, and returns its exit code.
 * A process cannot narrow its own permissions, but a worker can be given narrower ones.
 */
export function runInSandbox(
  entry: string,
  allowed: readonly string[],
  sockets: readonly (string | undefined)[],
): Promise<number> {
  // To Deno the sockets of the agent and of the holder, which has the same sandbox, are network addresses too.
  const net = [...allowed, ...sockets.filter(Boolean).map((path) => `unix:${path}`)];
  const inherit = "inherit" as const;
  const permissions = { net, read: inherit, write: inherit, env: inherit, run: inherit, sys: inherit };
  let worker: Worker;
  try {
    worker = new Worker(entry, { type: "module", name: WORKER_NAME, deno: { permissions } });
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) {
      throw new AstuError("PERMISSION_DENIED", "--allow-net asks for more than Deno has granted astu", {
        suggestion: "Widen the --allow-net that deno was given.",
        cause,
      });
    }
    throw usage(
      `--allow-net: ${cause instanceof Error ? cause.message : cause}`,
      "List hosts, HOST:PORT, IPv4 blocks and *.domain, with commas between. An IPv6 address goes in brackets.",
    );
  }
  Deno.permissions.revokeSync({ name: "net" });
  return new Promise((resolve) => worker.onmessage = ({ data }) => resolve(data));
}

/** Ends the process, from inside the sandbox too, where `Deno.exit` would end only the worker. */
export function exitProcess(code: number): never {
  if (insideSandbox()) {
    scope.postMessage(code);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }
  Deno.exit(code);
}

import { join } from "node:path";
import type { Sandbox } from "./astu.ts";
import { generateKey } from "./keys.ts";
import { until } from "./wait.ts";

/** Starts `astu serve` on a free port, for a new key. It ends with the sandbox. */
export async function startServe(box: Sandbox, ...flags: string[]) {
  const dir = await Deno.makeTempDir({ dir: box.root });
  const key = join(dir, "key");
  const authorizedKeys = box.write(join(dir, "team"), `${await generateKey(key, "ed25519")} ann@laptop\n`);
  const child = box.spawn("serve", "--authorized-keys", authorizedKeys, "--port", "0", ...flags);
  let said = "";
  void child.stderr.pipeThrough(new TextDecoderStream()).pipeTo(
    new WritableStream({ write: (text) => void (said += text) }),
  );
  const [, port, fingerprint] = await until(() => /127\.0\.0\.1:(\d+)[^]*?(SHA256:\S+)/.exec(said), {
    describe: () => Promise.resolve(`serve to start, which said: ${said}`),
  });
  const options = [
    "BatchMode=yes",
    "StrictHostKeyChecking=accept-new",
    `UserKnownHostsFile=${dir}/known`,
    "LogLevel=ERROR",
  ];
  const client = ["ssh", "-F", "none", "-i", key, "-p", port, ...options.flatMap((option) => ["-o", option])];
  return {
    pid: child.pid,
    fingerprint,
    authorizedKeys,
    said: () => said,
    /** The words of a real `ssh` to it, up to the command. */
    ssh: (...more: string[]) => [...client, ...more, "--", "ann@127.0.0.1"],
    async stop() {
      child.kill("SIGTERM");
      return (await child.status).code;
    },
  };
}

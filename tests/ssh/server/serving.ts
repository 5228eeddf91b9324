import { join } from "node:path";
import { type ServerEvent, type ServerOptions, serveSsh } from "../../../src/ssh/server/mod.ts";
import { type RunOptions, Sandbox } from "../../support/astu.ts";
import { generateKey } from "../../support/keys.ts";

/**
 * A sandbox with a server on a free port. It lets in the sandbox's key, unless `options` has its own `auth`.
 * `ssh`, `sftp` and `scp` reach it as the host `door`, as user `ada`, when given `-F` and `sshConfig`.
 */
export async function serving(options: ServerOptions | ((box: Sandbox, publicKey: string) => ServerOptions) = {}) {
  const box = new Sandbox();
  try {
    const sshDir = join(box.home, ".ssh");
    await Deno.mkdir(sshDir, { mode: 0o700 });
    const keyFile = join(sshDir, "id_ed25519");
    const publicKey = await generateKey(keyFile);
    const authorizedKeys = box.write(join(sshDir, "authorized_keys"), `${publicKey}\n`);
    const events: ServerEvent[] = [];
    const server = box.resources.use(
      await serveSsh({
        port: 0,
        hostKeyFolder: join(box.root, "host_keys"),
        auth: { authorizedKeys: { ada: authorizedKeys } },
        onEvent: (event) => void events.push(event),
        ...(typeof options === "function" ? options(box, publicKey) : options),
      }),
    );
    const { port } = server;
    const known = server.hostKeys.map((key) => `[127.0.0.1]:${port} ${key}\n`).join("");
    const knownHosts = box.write(join(sshDir, "known_hosts"), known);
    const sshConfig = box.write(
      join(sshDir, "config"),
      `Host *\n  HostName 127.0.0.1\n  Port ${port}\n  User ada\n  IdentityFile ${keyFile}\n  IdentitiesOnly yes\n` +
        `  UserKnownHostsFile ${knownHosts}\n  StrictHostKeyChecking yes\n  BatchMode yes\n  LogLevel ERROR\n`,
    );
    /** The words that start `ssh`, up to its own flags and the host. */
    const sshCommand = ["ssh", "-F", sshConfig];
    /** Runs `ssh door ...words`. Flags for ssh may come first among the words. */
    const ssh = (words: readonly string[] = [], run?: RunOptions) => box.exec([...sshCommand, "door", ...words], run);
    const paths = { keyFile, authorizedKeys, knownHosts, sshConfig };
    return Object.assign(box, { server, port, publicKey, events, sshCommand, ssh, ...paths });
  } catch (error) {
    await box[Symbol.asyncDispose]();
    throw error;
  }
}

export type Serving = Awaited<ReturnType<typeof serving>>;

import { abortable } from "../../base/time/abortable.ts";
import { AstuError } from "../../base/error.ts";
import type { SshClient } from "../../ssh/library/client.ts";
import { connect } from "../../ssh/library/connect.ts";
import { loginFiles } from "./login_files.ts";

/** A guest that has stopped answering for two minutes has crashed. */
const SSH_OPTIONS = ["IdentityAgent=none", "ServerAliveInterval=15", "ServerAliveCountMax=8"];
/** A log-in that stalls is begun again, and does not use up all the time that the guest has to answer. */
const LOG_IN_MS = 45_000;

/**
 * Logs in as root with the keys in a folder. QEMU's port accepts before the guest is up, and then tries the guest ever
 * more seldom, so the greeting has a short limit of its own.
 */
export async function logIn(folder: string, port: number, greetingMs: number, signal: AbortSignal): Promise<SshClient> {
  const { keyFile, knownHostsFile } = loginFiles(folder);
  return await connect("root@127.0.0.1", {
    keys: [await Deno.readTextFile(keyFile)],
    socket: await greeted(port, AbortSignal.any([signal, AbortSignal.timeout(greetingMs)])),
    port,
    knownHostsFile,
    hostKeys: "strict",
    configFile: "none",
    sshOptions: SSH_OPTIONS,
    connectTimeoutMs: 0,
    negotiationTimeoutMs: LOG_IN_MS,
    signal,
  });
}

/** A connection whose peer has begun to speak. Nothing of that is lost. */
async function greeted(port: number, signal: AbortSignal): Promise<Deno.Conn> {
  const socket = await Deno.connect({ hostname: "127.0.0.1", port });
  const first = new Uint8Array(1);
  if (!await abortable(socket.read(first), signal).catch(() => null)) {
    socket.close();
    throw new AstuError("SSH_CONNECTION_FAILED", "nothing answers on the guest's SSH port");
  }
  socket.setNoDelay(true);
  const read = socket.read.bind(socket);
  socket.read = (into) => {
    socket.read = read;
    into.set(first);
    return Promise.resolve(1);
  };
  return socket;
}

/** Runs one of astu's own scripts. It goes through stdin, as it may hold a key. */
export async function runScript(client: SshClient, doing: string, script: string, signal: AbortSignal): Promise<void> {
  const { success, stderr } = await client.exec("sh -e", { stdin: `{\n${script}\n} </dev/null\n`, signal });
  if (success) return;
  const reason = stderr.trim().split("\n").at(-1)!.replace(/\p{C}/gu, " ");
  throw new AstuError("VM_FAILED", `the guest could not ${doing}${reason && `: ${reason}`}`, {
    suggestion: "A guest needs sh, date, ip, and a root file system that it can write to.",
  });
}

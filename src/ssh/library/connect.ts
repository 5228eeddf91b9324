import { abortable } from "../../base/time/abortable.ts";
import { AstuError } from "../../base/error.ts";
import { Log } from "../../base/log.ts";
import {
  Connector,
  type ConnectorOptions,
  type ConnectProgress,
  type Destination,
} from "../client/connect/connector.ts";
import type { ByteStream } from "../client/connect/greeting.ts";
import { ConnectedClient, type SshClient } from "./client.ts";
import { describeKey } from "./details.ts";
import { inLibraryTerms } from "./library_terms.ts";
import type { ConnectOptions } from "./options.ts";
import { promptedSecrets } from "./prompted_secrets.ts";
import { configOf, destinationFromOptions } from "./read_options.ts";

/**
 * Connects to `[user@]host[:port]`, checks its key and logs in, as the `astu` command would. It rejects with an
 * `AstuError`, or with the reason of `options.signal`.
 */
export function connect(target: string, options: ConnectOptions = {}): Promise<SshClient> {
  return reach(target, options, async (connector, to, progress, signal) => {
    const connection = await connector.connect(to, progress, signal);
    const { user, hostName, port } = connection.settings;
    logOf(options).write("info", `logged in to ${hostName} port ${port} as ${user}`);
    return new ConnectedClient(connection, connector, options.idleTimeoutMs);
  });
}

/**
 * The ways to log in that a host offers the user, such as `publickey` and `password`, or `none` if it asks for nothing.
 * It checks the host's key, and does not log in.
 */
export function loginMethods(target: string, options: ConnectOptions = {}): Promise<string[]> {
  return reach(target, options, async (connector, to, progress, signal) => {
    using _ = connector;
    return [...await connector.logInMethods(to, progress, signal)];
  });
}

/** If `work` succeeds, the connector is its own to dispose of. */
async function reach<T>(
  target: string,
  options: ConnectOptions,
  work: (connector: Connector, to: Destination, progress: ConnectProgress, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const { signal = new AbortController().signal, negotiationTimeoutMs, verifyHostKey } = options;
  const socket = options.socket && adopt(options.socket);
  let connector: Connector | undefined;
  const approveKey: ConnectorOptions["approveKey"] = verifyHostKey && (async (settings, shown, known) => {
    const key = describeKey(shown);
    const verdict = await verifyHostKey({ ...key, host: settings.hostName, port: settings.port, known });
    if (verdict === "remember") return known ? undefined : connector!.trust.record(settings, shown);
    if (verdict === true) return;
    throw new AstuError("SSH_HOST_KEY", "host key was refused", {
      suggestion: `${settings.hostName} shows the ${key.type} key ${key.fingerprint}, and verifyHostKey said no.`,
      details: { type: key.type, fingerprint: key.fingerprint },
    });
  });
  try {
    const to = { ...destinationFromOptions(target, options), socket };
    const secrets = promptedSecrets(options);
    const log = logOf(options);
    const onBanner: ConnectorOptions["onBanner"] = ({ hostName: host, port }, text) => {
      if (options.onBanner && !options.quiet) Promise.try(options.onBanner, text, { host, port }).catch(() => {});
    };
    const enter = (step: string): void => log.write("debug", `${to.host}: ${step}`);
    connector = new Connector(configOf(options), log, { secrets, negotiationTimeoutMs, approveKey, onBanner });
    connector.checkKeys();
    return await work(connector, to, { enter, queue: (turn) => abortable(turn, signal) }, signal);
  } catch (thrown) {
    connector?.[Symbol.dispose]();
    socket?.close();
    throw signal.aborted ? signal.reason : inLibraryTerms(thrown);
  }
}

function logOf({ quiet, verbosity = 0, onLog }: ConnectOptions): Log {
  if (!onLog) {
    if (verbosity === 0 || quiet) return new Log();
    throw new AstuError("USAGE", "the log has nowhere to go", { suggestion: "Add onLog: console.error." });
  }
  const level = quiet ? "off" : (["warn", "info", "debug", "trace"] as const)[verbosity];
  return new Log((line) => void Promise.try(onLog, line.trimEnd()).catch(() => {}), new Map([["", level]]), "ssh");
}

/** A caller's socket, which the caller may close at any time. */
function adopt(socket: Deno.Conn): ByteStream {
  return {
    localAddr: socket.localAddr,
    remoteAddr: socket.remoteAddr,
    read: (into) => socket.read(into),
    write: (bytes) => socket.write(bytes),
    close() {
      try {
        socket.close();
      } catch { /* It is closed already. */ }
    },
  };
}

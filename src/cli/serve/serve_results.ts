import { AstuError } from "../../base/error.ts";
import { Log, parseLogFilter } from "../../base/log.ts";
import { plural } from "../../base/plural.ts";
import { formatPeer } from "../../ssh/client/connect/dial.ts";
import { parseAuthorizedKey } from "../../ssh/server/login/authorized_key.ts";
import { followAuthorizedKeys } from "../../ssh/server/login/authorized_keys_file.ts";
import type { ServerEvent } from "../../ssh/server/events.ts";
import { serveSsh } from "../../ssh/server/server.ts";
import type { Caller } from "../../ssh/server/session.ts";
import type { Cli } from "../cli.ts";
import { dropLog } from "./drop_log.ts";
import { queryHandler, refuseShell } from "./query_handler.ts";

const LONGEST_RECORD = 2000;
/** One address can hold neither all of the 100 pending log-ins nor all of the 50 sessions. */
const LIMITS = { connectionsPerAddress: 10, sessionsPerConnection: 4, unusedTimeoutMs: 30_000 };

export interface ServeSettings {
  readonly authorizedKeys: string;
  readonly hostname: string;
  readonly port?: number;
  readonly timeoutMs: number;
}

/** Serves the result commands until a signal comes. */
export async function serveResults(cli: Cli, settings: ServeSettings): Promise<void> {
  const { out } = cli;
  const { authorizedKeys, hostname, port, timeoutMs } = settings;
  const keyCount = countKeys(authorizedKeys);
  const log = cli.log.module("serve");
  const shown = new Log(
    (line) => void out.stderr.send(line),
    parseLogFilter(out.quiet || out.verbose ? "off" : "info"),
    "serve",
  );
  const record = ({ user, address, fingerprint = "" }: Caller, what: string): void => {
    const line = `${JSON.stringify(user.slice(0, 64))} from ${address} with ${fingerprint}: ${
      what.slice(0, LONGEST_RECORD)
    }`;
    for (const each of [log, shown]) each.write("info", line);
  };
  const logDrop = dropLog((line) => {
    for (const each of [log, shown]) each.write("warn", line);
  });
  const onEvent = (event: ServerEvent): void => {
    logDrop(event);
    if (event.type === "login-failure" && event.fingerprint) {
      log.write("info", `refused the key ${event.fingerprint} from ${event.connection.address}`);
    }
    if (event.type !== "error") return;
    log.write("warn", event.error.message);
    if (!event.connection) out.warn(event.error.message);
  };

  using interrupts = cli.listenForInterrupts();
  const stopped = new Promise((resolve) => interrupts.drain.addEventListener("abort", resolve));
  await using server = await serveSsh({
    hostname,
    port,
    hostKeyFolder: cli.folder.hostKeys,
    // Every key sees the same results, so nothing rests on the name.
    auth: { authorizedKeys: { "*": authorizedKeys } },
    // Only a caller that has stopped reading stays silent for longer than its command may take.
    limits: { ...LIMITS, idleTimeoutMs: timeoutMs > 0 ? timeoutMs + 60_000 : Infinity },
    exec: queryHandler(cli, timeoutMs, record),
    shell: refuseShell,
    onEvent,
  });
  const lines = [
    `Serving the results in ${cli.folder.path} on ${formatPeer(hostname, server.port)}, to ${plural(keyCount, "key")}.`,
    ...server.hostKeys.map((key) => `Host key: ${parseAuthorizedKey(key).fingerprint} (${key.split(" ")[0]})`),
  ];
  for (const line of lines) log.write("info", line);
  out.stderr.write(`${lines.join("\n")}\n`);
  if (hostname === "127.0.0.1") out.hint("Only this machine can connect. --listen 0.0.0.0 lets others in.");
  await stopped;
}

/** A server that could let no one in is a mistake, such as a private key given for the public one. */
function countKeys(path: string): number {
  let fault: AstuError | undefined;
  const { length } = followAuthorizedKeys(path, (error) => fault ??= error)();
  if (length > 0) return length;
  throw new AstuError("CONFIG_INVALID", fault?.message ?? `${path} holds no key`, {
    suggestion: "Put the line of each teammate's .pub file there.",
  });
}

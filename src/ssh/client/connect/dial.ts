import { AstuError, systemReason } from "../../../base/error.ts";
import { sleep } from "../../../base/time/timer.ts";
import type { HostSettings, LookUp } from "../../config/host_settings.ts";
import { abortable } from "../../../base/time/abortable.ts";
import { connectionFailure } from "../failures.ts";

/** A host and port, as errors and `--allow-net` spell them. */
export function formatPeer(host: string, port: number): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Connects to an address, or to the first of a name's addresses that answers: Deno tries them as RFC 8305 says. */
export async function dial(
  host: string,
  port: number,
  signal: AbortSignal,
  family?: HostSettings["addressFamily"],
): Promise<Deno.TcpConn> {
  if (family) return await dialFamily(host, port, signal, family);
  let socket: Deno.TcpConn | undefined;
  // A closed socket keeps its descriptor until the event loop has dropped its pending read. Without this wait, tasks
  // that end together are replaced before then, and a job holds up to twice its concurrency.
  await sleep(1, signal);
  try {
    signal.throwIfAborted();
    socket = await Deno.connect({ hostname: host, port, signal });
    signal.throwIfAborted();
    // With Nagle's algorithm on, each small packet of the handshake waits for a delayed ACK.
    socket.setNoDelay(true);
    socket.setKeepAlive(true);
    return socket;
  } catch (cause) {
    socket?.close();
    signal.throwIfAborted();
    throw dialFailure(cause, host, formatPeer(host, port));
  }
}

/** A name's addresses. As for `ssh`, a lookup that fails has found none. */
export const lookUp: LookUp = async (name) => {
  const { lookup } = await import("node:dns/promises");
  return await lookup(name, { all: true }).then(
    (found) => ({ all: found.map(({ address }) => address) }),
    (cause) => ({ all: [], denied: cause.code === "EPERM" }),
  );
};

/** A host that is outside `--allow-net`. */
export function notPermitted(peer: string, cause?: unknown): AstuError {
  return new AstuError("PERMISSION_DENIED", "Deno's permissions do not allow connecting to the host", {
    suggestion: `Add --allow-net=${peer}.`,
    cause,
  });
}

/** `Deno.connect` cannot be told a family, so the name is looked up here, and its addresses tried in turn. */
async function dialFamily(host: string, port: number, signal: AbortSignal, family: "4" | "6"): Promise<Deno.TcpConn> {
  const { lookup } = await import("node:dns/promises");
  const found = await abortable(lookup(host, { all: true }), signal).catch((cause) => {
    signal.throwIfAborted();
    const peer = formatPeer(host, port);
    throw cause.code === "EPERM" ? notPermitted(peer, cause) : dialFailure(cause, host, peer);
  });
  const usable = found.filter((entry) => entry.family === Number(family));
  let failure: unknown = new AstuError("HOST_NOT_FOUND", `the host has no IPv${family} address`, {
    suggestion: `Check the AddressFamily that ssh_config gives ${host}.`,
  });
  // With nothing to leave out the name will do, and a grant of the name covers it.
  for (const address of usable.length === found.length ? [host] : usable.map(({ address }) => address)) {
    try {
      return await dial(address, port, signal);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}

function dialFailure(cause: unknown, host: string, peer: string): AstuError {
  if (cause instanceof Deno.errors.NotCapable) return notPermitted(peer, cause);
  if (cause instanceof Deno.errors.TimedOut) {
    return new AstuError("SSH_TIMEOUT", "timed out connecting", { suggestion: `Check that ${peer} is up.`, cause });
  }
  const reason = systemReason(cause);
  if (reason.startsWith("too many open files")) {
    return new AstuError("LIMIT_EXCEEDED", reason, { suggestion: "Lower --concurrency, or raise ulimit -n.", cause });
  }
  // Whatever is not the system's refusal of a connection is about the name, and may quote it.
  if (!/\(os error \d+\)/.test(String(cause))) {
    return new AstuError("HOST_NOT_FOUND", "name does not resolve", {
      suggestion: `Check the spelling of ${host}, and any HostName in ssh_config that leads to it (${reason}).`,
      cause,
    });
  }
  return connectionFailure(reason, `Check that the host is up, and that an SSH server listens at ${peer}.`, cause);
}

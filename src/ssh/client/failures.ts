import { AstuError, systemReason } from "../../base/error.ts";

// The messages here hold nothing that a host chose or that names it, so that equal causes make one row.

/** A connection that could not be made or kept. */
export function connectionFailure(message: string, suggestion: string, cause?: unknown): AstuError {
  return new AstuError("SSH_CONNECTION_FAILED", message, { suggestion, cause });
}

/** The end of the stream, where more was expected. */
export function closedByHost(peer: string): AstuError {
  return connectionFailure(
    "connection closed by the host",
    `Look in the log of the SSH server at ${peer}. One that is past its MaxStartups drops new connections.`,
  );
}

/** A failed read or write. */
export function socketFailure(cause: unknown, peer: string): AstuError {
  // A tunnel or a ProxyCommand knows better what went wrong.
  if (cause instanceof AstuError) return cause;
  // A reset looks like a plain close whenever one of our writes was the first to meet it.
  if (cause instanceof Deno.errors.ConnectionReset || cause instanceof Deno.errors.BrokenPipe) {
    return closedByHost(peer);
  }
  const message = `connection failed: ${systemReason(cause)}`;
  return connectionFailure(message, `Check the network path to ${peer}, and the log of its SSH server.`, cause);
}

/** Bytes that break the protocol, or a key exchange that failed. */
export function protocolFailure(cause: unknown, peer: string): AstuError {
  if (cause instanceof AstuError) return cause;
  const detail = cause instanceof Error ? cause.message : String(cause);
  if (/signature verification failed|^Host denied/.test(detail)) {
    return new AstuError("SSH_HOST_KEY", "the host did not prove that it holds its key", {
      suggestion: `Someone may be intercepting the connection to ${peer}. Check the host from its console.`,
      cause,
    });
  }
  const remedy = `Check that ${peer} is an SSH server, and that nothing on the way alters its traffic`;
  return connectionFailure("the host broke the SSH protocol", `${remedy} (${printableReply(detail)}).`, cause);
}

/** The host's own goodbye. */
export function disconnection(reason: number, description: string, peer: string): AstuError {
  const said = `${peer} said: "${printableReply(description)}".`;
  const NO_MORE_AUTH_METHODS = 14;
  if (reason !== NO_MORE_AUTH_METHODS && !/too many authentication failures/i.test(description)) {
    return connectionFailure("the host ended the connection", `${said} Look in the log of its SSH server.`);
  }
  return new AstuError("SSH_AUTH_FAILED", "authentication failed: too many keys were refused", {
    suggestion: `${said} Name the right key with -i or IdentityFile, so that it is offered first.`,
  });
}

/** A host's text, made short and harmless to a terminal. */
export function printableReply(text: string): string {
  return text.slice(0, 200).replace(/[\p{Cc}\p{Cf}]/gu, "?");
}

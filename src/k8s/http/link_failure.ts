import { AstuError } from "../../base/error.ts";
import { portOf, urlHost } from "../kubeconfig/proxy.ts";
import { oneLine } from "../one_line.ts";

/** The other end of a connection. */
export interface ApiPeer {
  readonly role: "API" | "proxy";
  readonly url: URL;
}

const REASONS: Readonly<Record<string, string>> = {
  ECONNREFUSED: "connection refused",
  EHOSTUNREACH: "no route to host",
  ENETUNREACH: "network is unreachable",
  EADDRNOTAVAIL: "network is unreachable",
  ETIMEDOUT: "timed out",
  ENOTFOUND: "its name does not resolve",
  EAI_AGAIN: "its name does not resolve",
};

/** A host and port, as CONNECT and `--allow-net` spell them. */
export function authority(url: URL): string {
  return `${url.hostname}:${portOf(url)}`;
}

export function clusterNotPermitted({ role, url }: ApiPeer): AstuError {
  return new AstuError("PERMISSION_DENIED", `Deno's permissions do not allow connecting to the ${role}`, {
    suggestion: `Add --allow-net=${authority(url)}.`,
  });
}

/** A failure of the network, in words that hold no address. */
export function linkFailure(cause: unknown, peer: ApiPeer): AstuError {
  if (cause instanceof AstuError) return cause;
  const { code, text } = describe(cause);
  if (cause instanceof Deno.errors.NotCapable || code === "EPERM") return clusterNotPermitted(peer);
  if (code === "EMFILE" || code === "ENFILE") {
    const suggestion = "Lower --concurrency, or raise ulimit -n.";
    return new AstuError("LIMIT_EXCEEDED", "too many open files", { suggestion, cause });
  }
  if (/alert/i.test(text)) return handshakeFailure(cause, peer);
  const reason = REASONS[code];
  const message = reason ? `cannot reach the ${peer.role}: ${reason}` : `the connection to the ${peer.role} broke`;
  const suggestion = `Check that the ${peer.role} is up at ${authority(peer.url)}${reason ? "" : ` (${text})`}.`;
  return new AstuError("K8S_CONNECTION_FAILED", message, { suggestion, cause });
}

export function handshakeFailure(cause: unknown, peer: ApiPeer, serverName = urlHost(peer.url)): AstuError {
  if (cause instanceof AstuError) return cause;
  const { code, text } = describe(cause);
  if (code === "ECONNRESET" || code === "EPIPE") return linkFailure(new Error("it closed during TLS"), peer);
  const at = authority(peer.url);
  const error = (message: string, suggestion: string): AstuError =>
    new AstuError("K8S_TLS_FAILED", message, { suggestion, cause });
  const both = `${code} ${text}`;
  if (/alert.*cert|cert.*alert/i.test(both)) {
    const suggestion = `Give the user a current certificate that ${at} trusts (${text}).`;
    return new AstuError("K8S_AUTH_FAILED", "the cluster rejected the client certificate", { suggestion, cause });
  }
  if (/ALTNAME|NotValidForName|not valid for name/i.test(both)) {
    const advice = `It does not list ${serverName}. Check the server's URL, or set tls-server-name (${text}).`;
    return error(`the ${peer.role}'s certificate is for another name`, advice);
  }
  if (/EXPIRED|NOT_YET_VALID/i.test(both)) {
    const advice = `Check this machine's clock, or renew the certificate of ${at}.`;
    return error(`the ${peer.role}'s certificate has expired, or is not valid yet`, advice);
  }
  if (/UNABLE_TO_|SELF_SIGNED|SIGNATURE|UnknownIssuer|UNTRUSTED/i.test(both)) {
    const advice = peer.role === "API"
      ? `Check that ${at} is the cluster that you mean, and that certificate-authority or the system has its CA.`
      : `Add the CA of ${at} to the system's, or name it in SSL_CERT_FILE.`;
    return error(`the ${peer.role}'s certificate is not signed by a trusted CA`, advice);
  }
  return error(`the TLS handshake with the ${peer.role} failed`, `Check that ${at} speaks TLS (${text}).`);
}

function describe(cause: unknown): { code: string; text: string } {
  const error = cause instanceof AggregateError ? cause.errors[0] : cause;
  return { code: String(error?.code ?? ""), text: oneLine(String(error?.message ?? error), 300) };
}

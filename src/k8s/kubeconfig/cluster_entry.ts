import type { ClusterAccess } from "./access.ts";
import { readPem } from "./pem.ts";
import { proxyFor } from "./proxy.ts";
import type { Section } from "./section.ts";

export type ClusterEndpoint = Pick<ClusterAccess, "server" | "ca" | "serverName" | "insecure" | "proxy">;

/** A cluster's URL, in one spelling. */
export function serverOf(cluster: Section): string {
  const text = cluster.text("server")?.trim();
  if (!text) throw cluster.fault('this cluster has no "server"');
  const url = /^https?:\/\//i.test(text) ? URL.parse(text) : null;
  if (!url || url.username || url.password) {
    const suggestion = "Write it as https://HOST:PORT, with no user or password.";
    throw cluster.fault('"server" is not the URL of an API', "server", suggestion);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** Where a cluster is, and how it is known to be that cluster. */
export function readEndpoint(cluster: Section, env: Readonly<Record<string, string>>): ClusterEndpoint {
  const server = serverOf(cluster);
  const ca = readPem(cluster, "certificate-authority", "CERTIFICATE");
  const insecure = cluster.flag("insecure-skip-tls-verify");
  if (ca && insecure) {
    const problem = 'this cluster has both a certificate authority and "insecure-skip-tls-verify"';
    throw cluster.fault(problem, "insecure-skip-tls-verify", "Keep one of them.");
  }
  const proxy = proxyFor(new URL(server), cluster.text("proxy-url"), env);
  return { server, ca, insecure, serverName: cluster.text("tls-server-name"), proxy };
}

import ipaddr from "ipaddr.js";
import { AstuError } from "../../base/error.ts";

type Env = Readonly<Record<string, string>>;

/** A URL's host, without the brackets of IPv6. */
export function urlHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

export function portOf(url: URL): number {
  return Number(url.port) || (url.protocol === "https:" ? 443 : 80);
}

/** The proxy for a server: the cluster's `proxy-url`, else what the environment says, by Go's rules. */
export function proxyFor(server: URL, proxyUrl: string | undefined, env: Env): URL | undefined {
  if (proxyUrl) return parseProxy(proxyUrl, "proxy-url");
  const name = server.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const proxy = env[name] || env[name.toLowerCase()];
  if (!proxy || goesDirect(server, env.NO_PROXY || env.no_proxy || "")) return undefined;
  return parseProxy(proxy, name);
}

function parseProxy(text: string, source: string): URL {
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  // The text may hold a password.
  const problem = url ? `names a ${url.protocol.slice(0, -1)} proxy, which astu cannot use` : "is not a URL";
  throw new AstuError("CONFIG_INVALID", `${source} ${problem}`, {
    suggestion: "Name an http:// or https:// proxy, or forward a port to the API and set tls-server-name.",
  });
}

function goesDirect(server: URL, noProxy: string): boolean {
  const host = urlHost(server);
  const address = ipaddr.isValid(host) ? ipaddr.process(host) : undefined;
  if (host === "localhost" || address?.range() === "loopback") return true;
  return noProxy.toLowerCase().split(",").map((entry) => entry.trim()).filter(Boolean).some((entry) => {
    if (entry === "*") return true;
    if (ipaddr.isValidCIDR(entry)) {
      const block = ipaddr.parseCIDR(entry);
      return address?.kind() === block[0].kind() && address.match(block);
    }
    const [, bracketed, bare, port] = /^(?:\[(.*)\]|([^:]*)):(\d+)$/.exec(entry) ?? [];
    if (port !== undefined && Number(port) !== portOf(server)) return false;
    const name = (bracketed ?? bare ?? entry).replace(/^\*\./, ".");
    if (address) return ipaddr.isValid(name) && ipaddr.process(name).toString() === address.toString();
    return name.startsWith(".") ? host.endsWith(name) : host === name || host.endsWith(`.${name}`);
  });
}

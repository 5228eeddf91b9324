import { Buffer } from "node:buffer";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { connect, isIP, type Socket } from "node:net";
import { unescape } from "node:querystring";
import tls from "node:tls";
import { AstuError } from "../../base/error.ts";
import type { ClientCertificate, ClusterAccess } from "../kubeconfig/access.ts";
import { portOf, urlHost } from "../kubeconfig/proxy.ts";
import { type ApiPeer, authority, clusterNotPermitted, handshakeFailure, linkFailure } from "./link_failure.ts";
import { systemAuthorities } from "./system_authorities.ts";

/** Makes connections to one API that are ready for a request: through any proxy, and past TLS. */
export class Dialer {
  readonly api: ApiPeer;
  readonly #access: ClusterAccess;
  #secure?: { certificate: ClientCertificate | undefined; context: tls.SecureContext };
  #system?: string[];

  constructor(access: ClusterAccess) {
    this.#access = access;
    this.api = { role: "API", url: new URL(access.server) };
  }

  async dial(certificate: ClientCertificate | undefined, signal: AbortSignal, connected?: () => void): Promise<Socket> {
    const { proxy, serverName, insecure } = this.#access;
    const secureContext = this.api.url.protocol === "https:" ? this.#contextFor(certificate) : undefined;
    const socket = await (proxy ? this.#tunnel({ role: "proxy", url: proxy }, signal) : reach(this.api, signal));
    if (!secureContext) return socket;
    connected?.();
    return await encrypt(socket, this.api, { secureContext, rejectUnauthorized: !insecure }, signal, serverName);
  }

  #contextFor(certificate: ClientCertificate | undefined): tls.SecureContext {
    if (this.#secure && this.#secure.certificate === certificate) return this.#secure.context;
    if (certificate) checkPair(certificate);
    const ca = this.#access.ca ?? this.#systemAuthorities();
    this.#secure = { certificate, context: tls.createSecureContext({ ca, ...certificate }) };
    return this.#secure.context;
  }

  #systemAuthorities(): string[] {
    return this.#system ??= systemAuthorities(this.#access.trustStore);
  }

  async #tunnel(proxy: ApiPeer, signal: AbortSignal): Promise<Socket> {
    const path = authority(this.api.url);
    // Deno sees only the connection to the proxy, so what lies behind it is checked here.
    if (Deno.permissions.querySync({ name: "net", host: path }).state !== "granted") {
      throw clusterNotPermitted(this.api);
    }
    let socket = await reach(proxy, signal);
    if (proxy.url.protocol === "https:") {
      const ca = [...this.#access.ca ? [this.#access.ca] : [], ...this.#systemAuthorities()];
      socket = await encrypt(socket, proxy, { ca, rejectUnauthorized: !this.#access.insecure }, signal);
    }
    const { username, password } = proxy.url;
    const login = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64");
    const headers = { Host: path, ...username && { "Proxy-Authorization": `Basic ${login}` } };
    const asking = request({ method: "CONNECT", path, headers, createConnection: () => socket });
    try {
      const [{ statusCode }] = await once(asking.on("error", () => {}).end(), "connect", { signal });
      if (statusCode === 200) return socket;
      throw new AstuError("K8S_CONNECTION_FAILED", `the proxy refused to connect to the API (HTTP ${statusCode})`, {
        suggestion: statusCode === 407
          ? `Give a user and password in the URL of ${authority(proxy.url)}.`
          : `Check that ${authority(proxy.url)} may reach ${path}, or list the API in NO_PROXY.`,
      });
    } catch (cause) {
      socket.destroy();
      signal.throwIfAborted();
      throw linkFailure(cause, proxy);
    }
  }
}

async function reach(peer: ApiPeer, signal: AbortSignal): Promise<Socket> {
  let socket: Socket | undefined;
  try {
    signal.throwIfAborted();
    // Between this function and the next user of the socket, an error would have no listener and end the process.
    socket = connect({ host: urlHost(peer.url), port: portOf(peer.url) }).on("error", () => {});
    await once(socket, "connect", { signal });
    // With Nagle's algorithm on, each small packet of the handshake waits for a delayed ACK.
    return socket.setNoDelay(true).setKeepAlive(true, 30_000);
  } catch (cause) {
    socket?.destroy();
    signal.throwIfAborted();
    throw linkFailure(cause, peer);
  }
}

async function encrypt(
  socket: Socket,
  peer: ApiPeer,
  options: tls.ConnectionOptions,
  signal: AbortSignal,
  host = urlHost(peer.url),
): Promise<Socket> {
  let secured: Socket | undefined;
  try {
    // An address is checked against the certificate too, but may not be sent as a server name.
    secured = tls.connect({ ...options, socket, host, servername: isIP(host) ? undefined : host }).on(
      "error",
      () => {},
    );
    await once(secured, "secureConnect", { signal });
    return secured;
  } catch (cause) {
    secured?.destroy();
    socket.destroy();
    signal.throwIfAborted();
    throw handshakeFailure(cause, peer, host);
  }
}

function checkPair({ cert, key }: ClientCertificate): void {
  let problem = "the client key does not belong to the client certificate";
  try {
    if (new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) return;
  } catch {
    problem = "the client certificate or its key is damaged";
  }
  throw new AstuError("CONFIG_INVALID", problem, { suggestion: "Get the pair again from whoever issued it." });
}

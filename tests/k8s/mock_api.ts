import assert from "node:assert/strict";
import { once } from "node:events";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { createServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { AstuError } from "../../src/base/error.ts";
import { Log } from "../../src/base/log.ts";
import { KubeApi } from "../../src/k8s/api.ts";
import { loadKubeconfig } from "../../src/k8s/kubeconfig/load.ts";
import type { Sandbox } from "../support/astu.ts";

export const NEVER = new AbortController().signal;
export const HOOKS = { enter() {}, willSend: () => Promise.resolve(), queue: <T>(turn: Promise<T>) => turn };

/** Makes NAME.crt and NAME.key in the sandbox: a CA, or with `names` a certificate that ca.crt signs. */
export async function issue(box: Sandbox, name: string, names?: string) {
  const signed = names
    ? `-CA ca.crt -CAkey ca.key -addext subjectAltName=${names} -addext basicConstraints=CA:FALSE`
    : "";
  const words = `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} ` +
    `-keyout ${name}.key -out ${name}.crt ${signed}`;
  const { code, stderr } = await box.exec(["sh", "-c", words]);
  assert.equal(code, 0, stderr);
  const read = (ending: string) => Deno.readTextFileSync(`${box.dir}/${name}.${ending}`);
  return { cert: read("crt"), key: read("key") };
}

/** Listens on loopback until the sandbox ends, and gives the port. */
export async function listen(box: Sandbox, server: Server): Promise<number> {
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  box.resources.defer(async () => {
    for (const socket of sockets) socket.destroy();
    await once(server.close(), "close");
  });
  return (server.address() as AddressInfo).port;
}

type Answer = (response: ServerResponse, request: IncomingMessage, count: number) => unknown;

/** An HTTPS server, and a kubeconfig's cluster that leads to it. */
export async function mockApi(box: Sandbox, answer: Answer, names = "IP:127.0.0.1") {
  await issue(box, "ca");
  const requests: IncomingMessage[] = [];
  const server = createServer(
    await issue(box, "api", names),
    (request, response) => void answer(response, request, requests.push(request)),
  );
  const cluster = { "server": `https://127.0.0.1:${await listen(box, server)}`, "certificate-authority": "ca.crt" };
  return { server, cluster, requests };
}

export function send(response: ServerResponse, status: number, body: object = {}, headers = {}): void {
  response.writeHead(status, headers).end(JSON.stringify(status === 200 ? body : { kind: "Status", ...body }));
}

/** A client, made from a kubeconfig of this cluster and user. */
export function client(box: Sandbox, cluster: object, user: object = {}, options = {}): KubeApi {
  const config = { clusters: [{ name: "c", cluster }], users: [{ name: "u", user }] };
  const env = { PATH: box.env.PATH, KUBECONFIG: box.write("client.json", JSON.stringify(config)) };
  const access = loadKubeconfig(env).access("c", "u");
  return box.resources.use(new KubeApi(access, { log: new Log(), sandboxed: false, ...options }));
}

/** The error that this ends in. */
export async function failure(work: () => unknown): Promise<AstuError> {
  try {
    await work();
  } catch (error) {
    if (error instanceof AstuError) return error;
    throw error;
  }
  assert.fail("it did not fail");
}

export async function told(work: () => unknown): Promise<string> {
  const { code, message } = await failure(work);
  return `${code}: ${message}`;
}

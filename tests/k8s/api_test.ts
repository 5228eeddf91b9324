import assert from "node:assert/strict";
import { createServer } from "node:http";
import { connect } from "node:net";
import { Unanswered } from "../../src/base/container_exec.ts";
import { retryDelay } from "../../src/k8s/http/retry_after.ts";
import { sandbox } from "../support/astu.ts";
import { client, failure, HOOKS, issue, listen, mockApi, NEVER, send, told } from "./mock_api.ts";

const pods = (...names: string[]) => names.map((name) => ({ metadata: { name } }));

Deno.test("a list is paged, and gives each item once even if its snapshot runs out", async () => {
  await using box = await sandbox();
  const { cluster, requests } = await mockApi(box, (response, _, count) => {
    if (count === 2) return send(response, 410);
    if (count === 4) return send(response, 200, { items: pods("c") });
    send(response, 200, { items: pods("a", "b"), metadata: { continue: "x+y" } });
  });
  const api = client(box, { ...cluster, server: `${cluster.server}/k8s/one/` });
  assert.deepEqual(await Array.fromAsync(api.list("/pods", { labelSelector: "a=b" }, NEVER)), pods("a", "b", "c"));
  const first = "/k8s/one/pods?limit=500&labelSelector=a%3Db";
  assert.deepEqual(requests.map(({ url }) => url), [
    first,
    `${first}&continue=x%2By`,
    first,
    `${first}&continue=x%2By`,
  ]);
});

Deno.test("a 429 is tried again no sooner than it asks, and not for ever", async () => {
  await using box = await sandbox();
  const times: number[] = [];
  const { cluster, requests } = await mockApi(box, (response, _, count) => {
    times.push(performance.now());
    send(response, count === 2 ? 200 : 429, { up: true }, { "Retry-After": count === 1 ? "1" : "0" });
  });
  const api = client(box, cluster);
  assert.deepEqual(await api.get("/", NEVER), { up: true });
  assert.ok(times[1] - times[0] >= 990);
  assert.equal(await told(() => api.get("/", NEVER)), "K8S_CONNECTION_FAILED: the API is too busy (HTTP 429)");
  assert.equal(requests.length, 2 + 11);
});

Deno.test("a Retry-After that is neither seconds nor a date still brings a wait", () => {
  const wait = (retryAfter: string) => retryDelay({ status: 429, body: "", retryAfter }, 0)!;
  for (const text of ["", "soon", "-1", "1.5", "1, 1"]) assert.ok(wait(text) >= 250, text);
  assert.ok(wait(new Date(Date.now() + 20_000).toUTCString()) > 10_000);
  assert.ok(wait("86400") < 40_000);
});

Deno.test("an exec is sent again after a 429, and never after an answer that leaves doubt", async () => {
  await using box = await sandbox();
  const { cluster, server } = await mockApi(box, () => {});
  const answers = ["429 Busy", "403 No", "503 Down", ""];
  let sent = 0;
  server.on("upgrade", (_, socket) => {
    const answer = answers[sent++];
    if (!answer) socket.destroy();
    else socket.end(`HTTP/1.1 ${answer}\r\nRetry-After: 0\r\nContent-Length: 0\r\n\r\n`);
  });
  const api = client(box, cluster);
  for (
    const expected of [["PERMISSION_DENIED", false, 2], ["K8S_CONNECTION_FAILED", true, 3], [
      "K8S_CONNECTION_FAILED",
      true,
      4,
    ]]
  ) {
    const error = await failure(() => api.openSocket("/exec", ["v5"], HOOKS, NEVER));
    assert.deepEqual([error.code, error instanceof Unanswered, sent], expected);
  }
  const hooks = { ...HOOKS, willSend: () => Promise.reject(new Error("not recorded")) };
  await assert.rejects(api.openSocket("/exec", ["v5"], hooks, NEVER), /not recorded/);
  assert.equal(sent, 4);
});

Deno.test("no request reaches a server whose certificate is of another CA or for another name", async () => {
  await using box = await sandbox();
  const { cluster, requests } = await mockApi(box, (response) => send(response, 200), "DNS:api.test,IP:127.0.0.7");
  await issue(box, "other");
  const get = (more: object) => () => client(box, { ...cluster, ...more }, { token: "t" }).get("/", NEVER);
  const named = { "tls-server-name": "api.test" };
  const wrongName = "K8S_TLS_FAILED: the API's certificate is for another name";
  const wrongCa = "K8S_TLS_FAILED: the API's certificate is not signed by a trusted CA";
  assert.equal(await told(get({})), wrongName);
  assert.equal(await told(get({ "tls-server-name": "other.test" })), wrongName);
  assert.equal(await told(get({ ...named, "certificate-authority": "other.crt" })), wrongCa);
  assert.equal(await told(get({ ...named, "certificate-authority": "" })), wrongCa);
  assert.equal(requests.length, 0);
  await get(named)();
  await get({ "tls-server-name": "127.0.0.7" })();
  await get({ "certificate-authority": "", "insecure-skip-tls-verify": true })();
  assert.equal(requests.length, 3);
});

Deno.test("a server that is down, silent or no API is told apart from a missing object", async () => {
  await using box = await sandbox();
  const { cluster } = await mockApi(box, (response, { url }) => {
    if (url === "/missing") send(response, 404);
    else if (url !== "/silent") response.writeHead(Number(url!.slice(1)), { Location: "/missing" }).end("<html>");
  });
  const api = client(box, cluster);
  assert.equal(await api.get("/missing", NEVER), undefined);
  for (const path of ["/200", "/302", "/404"]) {
    assert.match(await told(() => api.get(path, NEVER)), /not answer as a Kub/);
  }
  assert.match(await told(() => client(box, cluster, {}, { silenceMs: 100 }).get("/silent", NEVER)), /not answer$/);
  assert.match(await told(() => client(box, { server: "https://127.0.0.1:1" }).get("/", NEVER)), /connection refused/);
});

Deno.test("an answer that is cut short is an error", async () => {
  await using box = await sandbox();
  const { cluster } = await mockApi(box, (response, { socket }) => {
    response.writeHead(200).write('{"items":[]}', () => socket.end());
  });
  const list = () => Array.fromAsync(client(box, cluster).list("/pods", {}, NEVER));
  assert.equal(await told(list), "K8S_CONNECTION_FAILED: the connection to the API broke");
});

Deno.test("many requests share a few connections, and outlive one that the server closed", async () => {
  await using box = await sandbox();
  const { cluster, requests } = await mockApi(box, (response, request, count) => {
    if (count === 50) request.socket.destroy();
    else send(response, 200, { url: request.url });
  });
  const api = client(box, cluster);
  const wanted = Array.from({ length: 100 }, (_, index) => ({ url: `/${index}` }));
  assert.deepEqual(await Promise.all(wanted.map(({ url }) => api.get(url, NEVER))), wanted);
  assert.ok(new Set(requests.map(({ socket }) => socket)).size <= 20);
});

Deno.test("proxy-url tunnels to the API, with the proxy's own password", async () => {
  await using box = await sandbox();
  const { cluster } = await mockApi(box, (response) => send(response, 200, { up: true }));
  const proxy = createServer().on("connect", ({ url, headers }, socket) => {
    if (headers["proxy-authorization"] !== `Basic ${btoa("me:p@ss")}`) return socket.end("HTTP/1.1 407 Who\r\n\r\n");
    const onward = connect(Number(url!.split(":")[1]), "127.0.0.1").on("error", () => {});
    box.resources.defer(() => void onward.destroy());
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(onward).pipe(socket);
  });
  const at = `127.0.0.1:${await listen(box, proxy)}`;
  const get = (url: string) => client(box, { ...cluster, "proxy-url": url }).get("/", NEVER);
  assert.deepEqual(await get(`http://me:p%40ss@${at}`), { up: true });
  assert.match(await told(() => get(`http://${at}`)), /the proxy refused .*407/);
});

Deno.test("without a CA of its own, a cluster is trusted by SSL_CERT_FILE or SSL_CERT_DIR", async () => {
  await using box = await sandbox();
  const { cluster: { server } } = await mockApi(box, (response) => send(response, 200, { items: [] }));
  const config = { clusters: [{ name: "c", cluster: { server } }] };
  const KUBECONFIG = box.write("config", JSON.stringify(config));
  const ca = Deno.readTextFileSync(`${box.dir}/ca.crt`);
  box.write("certs/a.pem", ca);
  box.write("certs/damaged.pem", "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n");
  const said = async (env: object) =>
    (await box.astuWith({ env: { KUBECONFIG, ...env } }, "lookup", "-T", "k8s://c/ns/?selector=a")).stderr;
  assert.match(await said({}), /not signed by a trusted CA/);
  assert.match(await said({ SSL_CERT_FILE: "ca.crt" }), /has no pods/);
  assert.match(await said({ SSL_CERT_DIR: "gone:certs" }), /has no pods/);
});

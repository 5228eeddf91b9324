import assert from "node:assert/strict";
import { testOnCluster } from "../support/cluster.ts";
import { client, failure, HOOKS, issue, NEVER, told } from "./mock_api.ts";

testOnCluster("a real API takes each kind of credential, and each refusal has its own error", async (lab, t) => {
  const { box, namespace, token } = lab;
  const cluster = { "server": lab.server, "certificate-authority": lab.caFile };
  const path = `/api/v1/namespaces/${namespace}`;
  const get = (user: object, more = {}) => () =>
    client(box, { ...cluster, ...more }, user).get<{ kind: string }>(path, NEVER);
  const [cert, key] = [lab.certFile, lab.keyFile].map((file) => Deno.readTextFileSync(file));

  await t.step("a token, a certificate, and a plugin's certificate", async () => {
    const apiVersion = "client.authentication.k8s.io/v1beta1";
    const status = { clientCertificateData: cert, clientKeyData: key };
    const printed = box.write("printed", JSON.stringify({ apiVersion, kind: "ExecCredential", status }));
    const users = [
      { token },
      { "client-certificate": lab.certFile, "client-key": lab.keyFile },
      { "client-certificate-data": btoa(cert), "client-key-data": btoa(key) },
      { exec: { apiVersion, command: "cat", args: [printed] } },
    ];
    for (const user of users) assert.equal((await get(user)())?.kind, "Namespace");
  });

  await t.step("a list in pages equals kubectl's", async () => {
    const roles = "/apis/rbac.authorization.k8s.io/v1/clusterroles";
    const query = { limit: "7", labelSelector: "kubernetes.io/bootstrapping" };
    const listed = client(box, cluster, { token }).list<{ metadata: { name: string } }>(roles, query, NEVER);
    const names = await Array.fromAsync(listed, ({ metadata }) => metadata.name);
    const expected = await lab.kubectl(
      "get",
      "clusterroles",
      "-l",
      query.labelSelector,
      "-o=jsonpath={..metadata.name}",
    );
    assert.ok(names.length > 14);
    assert.deepEqual(names.sort(), expected.split(" ").sort());
  });

  await t.step("a denied request", async () => {
    const account = { token: (await lab.kubectl("create", "token", "default")).trim() };
    for (const user of [account, { token, as: "zoë" }]) {
      assert.equal(await told(get(user)), "PERMISSION_DENIED: the cluster denied permission to get namespaces");
    }
    const exec = () =>
      client(box, cluster, account).openSocket(`${path}/pods/a/exec`, ["v5.channel.k8s.io"], HOOKS, NEVER);
    assert.match((await failure(exec)).suggestion!, /Grant get and create on pods\/exec/);
  });

  await t.step("an expired token, a wrong token, and a wrong certificate, key or CA", async () => {
    // The API issues no token for under ten minutes.
    const expired = `e30.${btoa('{"exp":1000000000}').replaceAll("=", "")}.c2ln`;
    assert.equal(await told(get({ token: expired })), "K8S_AUTH_FAILED: the token has expired");
    assert.equal(await told(get({ token: "wrong" })), "K8S_AUTH_FAILED: the cluster rejected the token");
    await issue(box, "ca");
    await issue(box, "stranger", "DNS:stranger");
    const stranger = { "client-certificate": "stranger.crt", "client-key": "stranger.key" };
    assert.equal(await told(get(stranger)), "K8S_AUTH_FAILED: the cluster rejected the client certificate");
    assert.match(await told(get({ ...stranger, "client-key": lab.keyFile })), /key does not belong/);
    assert.equal(
      await told(get({ token }, { "certificate-authority": "ca.crt" })),
      "K8S_TLS_FAILED: the API's certificate is not signed by a trusted CA",
    );
  });
});

import assert from "node:assert/strict";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { client, failure, mockApi, NEVER, send, told } from "./mock_api.ts";

const apiVersion = "client.authentication.k8s.io/v1";

/** A user whose plugin is this script. `$n` counts its runs. */
function plugin(box: Sandbox, script: string, more = {}) {
  const path = box.write("bin/plugin", `#!/bin/sh\ncd ${box.dir}; echo >>runs; n=$(wc -l <runs)\n${script}\n`);
  Deno.chmodSync(path, 0o755);
  return { exec: { apiVersion, command: "./bin/plugin", interactiveMode: "Never", ...more } };
}

const printing = (status: object) =>
  `cat <<END\n${JSON.stringify({ apiVersion, kind: "ExecCredential", status })}\nEND`;
const runs = (box: Sandbox) => Deno.readTextFileSync(`${box.dir}/runs`).length;
const echoingApi = (box: Sandbox, rejected = /^$/) =>
  mockApi(box, (response, { headers: { authorization } }) => {
    send(response, rejected.test(authorization!) ? 401 : 200, { authorization });
  });

Deno.test("a plugin gets its arguments and variables, and runs once for many requests", async () => {
  await using box = await sandbox();
  const { cluster } = await echoingApi(box);
  const status = { token: "$1-$WHO-$n", expirationTimestamp: "2999-01-01T00:00:00Z" };
  const more = { args: ["a b"], env: [{ name: "WHO", value: "me" }], provideClusterInfo: true };
  const api = client(box, cluster, plugin(box, `printenv KUBERNETES_EXEC_INFO >info\n${printing(status)}`, more));
  const answers = await Promise.all(Array.from({ length: 20 }, () => api.get("/", NEVER)));
  assert.deepEqual([...answers, await api.get("/", NEVER)], Array(21).fill({ authorization: "Bearer a b-me-1" }));
  assert.equal(JSON.parse(Deno.readTextFileSync(`${box.dir}/info`)).spec.cluster.server, cluster.server);
});

Deno.test("a plugin runs again once its token has expired", async () => {
  await using box = await sandbox();
  const { cluster } = await echoingApi(box);
  const status = { token: "t$n", expirationTimestamp: "$((n * 1000 + 1000))-01-01T00:00:00Z" };
  const api = client(box, cluster, plugin(box, printing(status)));
  for (const token of ["t1", "t2", "t2"]) {
    assert.deepEqual(await api.get("/", NEVER), { authorization: `Bearer ${token}` });
  }
});

Deno.test("however many requests get a 401, a plugin runs once more", async () => {
  for (const [rejected, outcome] of [[/t1/, "fulfilled"], [/t/, "rejected"]] as const) {
    await using box = await sandbox();
    const api = client(box, (await echoingApi(box, rejected)).cluster, plugin(box, printing({ token: "t$n" })));
    const ends = await Promise.allSettled(Array.from({ length: 40 }, () => api.get("/", NEVER)));
    assert.deepEqual(ends.map(({ status }) => status), Array(40).fill(outcome));
    assert.equal(runs(box), 2);
  }
});

Deno.test("a plugin's failure names its cause, and never what it printed on stdout", async () => {
  await using box = await sandbox();
  const { cluster, requests } = await echoingApi(box);
  const cases = [
    ["echo s3cret; echo log in first >&2; exit 3", {}, /exited with 3 .*log in first/],
    ["echo s3cret", {}, /other than JSON/],
    [printing({}), {}, /neither a token nor a certificate/],
    [printing({ token: "s3cret", expirationTimestamp: "soon" }), {}, /not a time/],
    [printing({ token: "s3cret" }), { apiVersion: `${apiVersion}beta1` }, /another apiVersion/],
    ["", { command: "no-such-plugin", installHint: "Ask ops." }, /not installed .*Ask ops/],
  ] as const;
  for (const [script, more, expected] of cases) {
    const api = client(box, cluster, plugin(box, script, more));
    for (const _ of [1, 2]) {
      const { message, suggestion } = await failure(() => api.get("/", NEVER));
      assert.match(`${message} ${suggestion}`, expected);
      assert.doesNotMatch(`${message} ${suggestion}`, /s3cret/);
    }
  }
  assert.match(await told(() => client(box, cluster, plugin(box, ""), { sandboxed: true }).get("/", NEVER)), /sandbox/);
  assert.deepEqual([runs(box), requests.length], [5, 0]);
});

Deno.test("a token file is read again when its token is rejected", async () => {
  await using box = await sandbox();
  const { cluster } = await echoingApi(box, /old/);
  box.write("token", "old\n");
  const api = client(box, cluster, { tokenFile: "token" });
  assert.equal(await told(() => api.get("/", NEVER)), "K8S_AUTH_FAILED: the cluster rejected the token");
  box.write("token", "\ufeffnew\r\n");
  assert.deepEqual(await api.get("/", NEVER), { authorization: "Bearer new" });
});

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { KUBECTL } from "../../scripts/lab/cluster/programs.ts";
import { AstuError } from "../../src/base/error.ts";
import { loadKubeconfig } from "../../src/k8s/kubeconfig/load.ts";
import { proxyFor } from "../../src/k8s/kubeconfig/proxy.ts";
import { type Sandbox, sandbox } from "../support/astu.ts";
import { failure, issue, told } from "./mock_api.ts";

const SAMPLE = `apiVersion: v1
kind: Config
current-context: work
clusters:
- name: prod
  cluster:
    server: https://127.0.0.1:1
- name: dev
  cluster:
    server: https://127.0.0.1:2
- name: spare
  cluster:
    server: https://127.0.0.1:3
users:
- name: ann
  user:
    token: s3cret
- name: bob
  user: {}
contexts:
- name: work
  context:
    cluster: prod
    user: ann
    namespace: shop
- name: play
  context: { cluster: dev, user: bob, namespace: 007 }
`;

const load = (box: Sandbox, text: string | Uint8Array) => loadKubeconfig({ KUBECONFIG: box.write("config", text) });

function file(current: string, parts: Record<string, Record<string, object>>): string {
  const lists = Object.entries(parts).map((
    [kind, entries],
  ) => [`${kind}s`, Object.entries(entries).map(([name, entry]) => ({ name, [kind]: entry }))]);
  return stringify({ "apiVersion": "v1", "kind": "Config", "current-context": current, ...Object.fromEntries(lists) });
}

const ignore = !existsSync(KUBECTL) && Deno.env.get("CI") !== "true";
Deno.test(`files merge as kubectl merges them${ignore ? " (set-up has no kubectl)" : ""}`, { ignore }, async () => {
  await using box = await sandbox();
  const [ca, other, pair] = [await issue(box, "ca"), await issue(box, "other"), await issue(box, "me", "DNS:me")];
  box.write("b/ca.crt", other.cert);
  box.write(
    "a/config",
    file("", {
      cluster: { one: { "server": "https://127.0.0.1:1", "certificate-authority": "../ca.crt" } },
      user: { ann: { "client-certificate": "../me.crt", "client-key-data": btoa(pair.key) } },
      context: { z: { cluster: "two", user: "ann" } },
    }),
  );
  box.write(
    "b/config",
    file("x", {
      cluster: {
        one: { "server": "https://127.0.0.1:2", "tls-server-name": "b", "certificate-authority-data": btoa(ca.cert) },
        two: { "server": "https://127.0.0.1:3/path", "certificate-authority": "ca.crt" },
      },
      user: { ann: { token: "from-b" } },
      context: {
        x: { cluster: "one", user: "ann", namespace: "x" },
        z: { cluster: "one", user: "ann", namespace: "z" },
      },
    }),
  );
  box.write("c/config", file("z", {}));
  box.write("empty/config", "");
  for (const order of ["a b c", "c b a", "missing empty c a b a"]) {
    const KUBECONFIG = order.split(" ").map((name) => `${box.dir}/${name}/config:`).join("");
    for (const context of ["", "x", "z"]) {
      const view = ["config", "view", "--minify", "--raw", "--flatten", "--output=json", `--context=${context}`];
      const { clusters, users, contexts } = JSON.parse(
        (await box.exec([KUBECTL, ...view], { env: { KUBECONFIG } })).stdout,
      );
      const [{ cluster }, { user }] = [clusters[0], users[0]];
      const config = loadKubeconfig({ KUBECONFIG });
      const choice = config.choose({ cluster: context });
      assert.deepEqual(choice, { namespace: "default", ...contexts[0].context, server: cluster.server });
      const { ca, serverName, login: { token, certificate } } = config.access(choice.cluster, choice.user);
      assert.deepEqual(
        [serverName, token, ...[ca, certificate?.cert, certificate?.key].map((pem) => pem && btoa(pem))],
        [
          cluster["tls-server-name"],
          user.token,
          cluster["certificate-authority-data"],
          user["client-certificate-data"],
          user["client-key-data"],
        ],
      );
    }
  }
});

Deno.test("a name is a context or a cluster, and contexts give the rest", async () => {
  await using box = await sandbox();
  box.write(`${box.home}/.kube/config`, SAMPLE);
  const config = loadKubeconfig({ HOME: box.home, KUBECONFIG: "" });
  const chosen = (cluster?: string, user?: string) => {
    const choice = config.choose({ cluster, user });
    return `${choice.user}@${choice.cluster}/${choice.namespace}`;
  };
  assert.deepEqual(
    [chosen(), chosen(undefined, "bob"), chosen("play"), chosen("dev"), chosen("dev", "ann"), chosen("spare", "bob")],
    ["ann@prod/shop", "bob@prod/shop", "bob@dev/007", "bob@dev/007", "ann@dev/007", "bob@spare/shop"],
  );
  assert.match((await failure(() => chosen("prd"))).suggestion!, /Did you mean prod/);
  assert.match(await told(() => chosen("spare")), /no context says whom to log in/);
  assert.match(await told(() => chosen("prod", "eve")), /no such user/);
  assert.match(await told(() => config.access("work", "ann")), /no such cluster/);
  assert.match(await told(() => loadKubeconfig({ HOME: box.home, KUBECONFIG: `${box.dir}/x` })), /no kubeconfig at/);
});

Deno.test("a name that could mean two clusters or two users is refused", async () => {
  await using box = await sandbox();
  const config = load(box, `${SAMPLE}- { name: prod, context: { cluster: dev, user: ann } }\n`);
  assert.match(await told(() => config.choose({ cluster: "prod" })), /both a cluster, and a context/);
  assert.match(await told(() => config.choose({ cluster: "dev" })), /different users/);
  assert.equal(config.choose({ cluster: "dev", user: "bob" }).namespace, "007");
  const twice = load(box, `${SAMPLE}- { name: more, context: { cluster: dev, user: bob } }\n`);
  assert.match(await told(() => twice.choose({ cluster: "dev" })), /different namespaces/);
  assert.equal(twice.choose({ cluster: "dev", namespace: "x" }).user, "bob");
});

Deno.test("in a pod, the service account serves where there is no current context", async () => {
  await using box = await sandbox();
  const { cert } = await issue(box, "ca");
  const tokenFile = box.write("token", "t");
  box.write("namespace", "jobs\n");
  const env = { HOME: box.home, KUBERNETES_SERVICE_HOST: "::1", KUBERNETES_SERVICE_PORT: "6443" };
  const alone = loadKubeconfig(env, box.dir);
  assert.deepEqual(alone.choose({}), {
    cluster: "in-cluster",
    server: "https://[::1]:6443",
    user: "",
    namespace: "jobs",
  });
  const { ca, login } = alone.access("in-cluster", "");
  assert.deepEqual([ca, login], [cert, { tokenFile }]);
  const both = loadKubeconfig({ ...env, KUBECONFIG: box.write("config", SAMPLE) }, box.dir);
  assert.deepEqual([both.choose({}).cluster, both.choose({ cluster: "in-cluster" }).namespace], ["prod", "jobs"]);
  const namespaceWith = (line: string, more = {}) =>
    loadKubeconfig(
      { ...env, ...more, KUBECONFIG: box.write("config", SAMPLE.replace("namespace: shop", line)) },
      box.dir,
    )
      .choose({}).namespace;
  assert.deepEqual(
    [namespaceWith(""), namespaceWith("", { POD_NAMESPACE: "set" }), namespaceWith("namespace: default")],
    ["jobs", "set", "default"],
  );
});

Deno.test("a kubeconfig reads the same however an editor saved it", async () => {
  await using box = await sandbox();
  const read = (text: string | Uint8Array) => [load(box, text).choose({}), load(box, text).access("prod", "ann")];
  const endings = ["\r\n", "\r", "  \n", "\n\n"].map((ending) => SAMPLE.replaceAll("\n", ending));
  for (
    const text of [...endings, `\ufeff${SAMPLE}`, Buffer.from(`\ufeff${SAMPLE}`, "utf16le"), `---\n${SAMPLE}---\n`]
  ) {
    assert.deepEqual(read(text), read(SAMPLE));
  }
});

Deno.test("a fault is named with its line", async () => {
  await using box = await sandbox();
  const cases = [
    ["namespace: shop", "Namespace: shop", /line 25: "Namespace" is not a kubeconfig key/],
    ["    token", "\ttoken", /line 17: .*tab/],
    ["s3cret", "REDACTED", /line 17: "token" was left out/],
    [SAMPLE, '// mine\n{\n  "kind": "Config"\n}', /line 1: .*comment/],
    [SAMPLE, "", /there is no cluster in .*config$/],
    ["current-context: work", "", /there is no current context/],
    ["kind: Config", "kind: Pod", /line 2: its "kind" is not Config/],
    ["name: dev", "name: prod", /line 8: a second cluster/],
    ["context: work", "context: gone", /line 3: the current context, "gone", does not exist/],
    ["https://127.0.0.1:1", "127.0.0.1:1", /line 7: "server" is not the URL/],
    ["token: s3cret", "client-certificate-data: DATA+OMITTED", /line 17: .* is not base64/],
    ["007 }\n", `007 }\n---\n${SAMPLE}`, /line 28: a second YAML document/],
  ] as const;
  for (const [from, to, expected] of cases) {
    const use = () => load(box, SAMPLE.replace(from, to));
    assert.match(await told(() => use().access(use().choose({}).cluster, "ann")), expected);
  }
});

Deno.test("no credential is sent over plain HTTP", async () => {
  await using box = await sandbox();
  assert.deepEqual(load(box, SAMPLE.replace("https:", "http:")).access("prod", "ann").login, {});
});

Deno.test("a damaged kubeconfig is read, or gets a clear error that holds no secret", async () => {
  await using box = await sandbox();
  const slip = fc.constantFrom(...":-[]{}&*!|>\"'#? \n\t\0", "", "null", "<<: ", "!!binary ", "__proto__");
  await fc.assert(
    fc.asyncProperty(fc.nat(SAMPLE.length), fc.nat(12), slip, (at, cut, text) => {
      try {
        const config = load(box, SAMPLE.slice(0, at) + text + SAMPLE.slice(at + cut));
        const { cluster, user } = config.choose({});
        config.access(cluster, user);
      } catch (error) {
        assert.ok(error instanceof AstuError, String(error));
        assert.doesNotMatch(`${error.message} ${error.suggestion}`, /s3cret/);
      }
      return Promise.resolve();
    }),
    { seed: 8, numRuns: 500 },
  );
});

Deno.test("HTTPS_PROXY applies unless NO_PROXY lists the server", () => {
  const via = (host: string, NO_PROXY: string) =>
    proxyFor(new URL(`https://${host}`), undefined, { HTTPS_PROXY: "proxy.test:3128", NO_PROXY })?.host;
  for (const list of ["*", "a.test", "x, .a.test", "api.a.test:443"]) assert.equal(via("api.a.test", list), undefined);
  for (const list of ["", "pi.a.test", "api.a.test:1"]) assert.equal(via("api.a.test", list), "proxy.test:3128");
  assert.deepEqual([via("192.0.2.1", "192.0.2.0/24"), via("127.0.0.1", "")], [undefined, undefined]);
});

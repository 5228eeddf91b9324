import assert from "node:assert/strict";
import * as fc from "fast-check";
import { AstuError } from "../../src/base/error.ts";
import { k8sUri, parseK8s, parsePodUri } from "../../src/kinds/k8s/uri.ts";

const read = (uri: string) => JSON.parse(JSON.stringify(parseK8s(uri.slice("k8s:".length))));

Deno.test("each part of a k8s: target is read, with the container and the kind in either order", () => {
  const full = { user: "admin", cluster: "prod", namespace: "kube-system", name: "coredns", container: "dns" };
  const cases: [string, object][] = [
    ["k8s:coredns-5d78c-x56jw", { name: "coredns-5d78c-x56jw" }],
    ["k8s:shop/web?sts", { namespace: "shop", name: "web", resource: "statefulset" }],
    ["k8s://admin@prod/kube-system/coredns#dns?deployment", { ...full, resource: "deployment" }],
    ["k8s://admin@prod/kube-system/coredns?Deployments.apps#dns", { ...full, resource: "deployment" }],
    ["k8s://prod/web", { cluster: "prod", name: "web" }],
    ["k8s:shop/?selector=app=web", { namespace: "shop", selector: "app=web" }],
    ["k8s:*/?deploy&selector=a in (b,c)", { namespace: "*", resource: "deployment", selector: "a in (b,c)" }],
    ["k8s://arn:aws:eks:r:1:cluster/prod/shop/web", {
      cluster: "arn:aws:eks:r:1:cluster/prod",
      namespace: "shop",
      name: "web",
    }],
  ];
  for (const [uri, parts] of cases) assert.deepEqual(read(uri), { kind: "k8s", resource: "pod", ...parts }, uri);
});

Deno.test("a part that an unset variable left empty is refused", () => {
  for (const uri of ["k8s:/web", "k8s:/shop/web", "k8s:///shop/web", "k8s://me@/shop/web", "k8s:/?selector=a"]) {
    assert.throws(() => read(uri), /has an empty part/, uri);
  }
  for (const uri of ["k8s:", "k8s://prod//web", "k8s://@prod/web", "k8s:shop/", "k8s:/?selector="]) {
    assert.throws(() => read(uri), { code: "TARGET_INVALID" }, uri);
  }
});

const label = fc.stringMatching(/^[a-z][a-z0-9-]{0,8}[a-z0-9]$/);
const anyName = fc.string({ minLength: 1, unit: "grapheme-ascii" });

Deno.test("a pod's URI reads back as that pod, whatever its kubeconfig calls the cluster and the user", async () => {
  const pod = fc.record({ user: anyName, cluster: anyName, namespace: label, name: label, container: label });
  await fc.assert(
    fc.property(pod, (parts) => {
      const target = { kind: "pod" as const, server: "", ...parts };
      assert.deepEqual(parsePodUri(k8sUri(target)), target);
      assert.deepEqual(read(k8sUri(target)), { kind: "k8s", resource: "pod", ...parts });
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("any text after k8s: is read or refused, and what is read prints as itself", async () => {
  const piece = fc.constantFrom("/", "//", "@", "#", "?", "&", "*", "a", "b-1", "deploy", "selector=", "x=y", "%", " ");
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      let query;
      try {
        query = read(`k8s:${pieces.join("")}`);
      } catch (error) {
        return assert.ok(error instanceof AstuError, `${error}`);
      }
      assert.deepEqual(read(k8sUri(query)), query);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

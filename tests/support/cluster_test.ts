import assert from "node:assert/strict";
import { testOnCluster } from "./cluster.ts";
import { startFleet } from "./fleet.ts";

testOnCluster("the cluster's pods run and reach a fleet, and the lab gains no address or way out", async (cluster) => {
  await using fleet = await startFleet(2);
  const spec = cluster.podSpec({ containers: [{ name: "main", image: cluster.images.noShell }] });
  await cluster.apply({ apiVersion: "v1", kind: "Pod", metadata: { name: "bare" }, spec });
  await cluster.startPods("one");
  const greet = `echo | nc ${cluster.addressFromPods(fleet.hosts[1])} ${fleet.port}`;
  assert.match(await cluster.kubectl("exec", "one", "--", "sh", "-c", greet), /^SSH-2\.0-OpenSSH/);

  await cluster.kubectl("wait", "--for=condition=Ready", "--timeout=110s", "pod/bare");
  assert.equal(await cluster.kubectl("exec", "bare", "--", "echo", "up"), "up\n");
  await assert.rejects(cluster.kubectl("exec", "bare", "--", "sh"), /not found/);

  assert.deepEqual(Deno.networkInterfaces().map(({ address }) => address).sort(), ["127.0.0.1", "::1"]);
  const routes = await fleet.exec(["ip", "route"]);
  assert.deepEqual(routes.stdout.match(/^\S+/gm), ["198.18.0.0/24", "198.18.1.0/24"]);
});

import { once } from "node:events";
import type { AddressInfo, Socket } from "node:net";
import { connect, createServer } from "node:tls";
import type { Cluster } from "../../support/cluster.ts";

/** A relay to the cluster that takes v5 out of each offer, as a server from before 1.30 would. Gives its kubeconfig. */
export async function behindOldApi(cluster: Cluster): Promise<{ kubeconfig: string; upgrades(): string[] }> {
  const { box } = cluster;
  const made = await box.exec([
    ...[
      "openssl",
      "req",
      "-x509",
      "-newkey",
      "ec",
      "-pkeyopt",
      "ec_paramgen_curve:P-256",
      "-nodes",
      "-subj",
      "/CN=old",
    ],
    ...["-keyout", "old.key", "-out", "old.crt"],
  ]);
  if (made.code !== 0) throw new Error(made.stderr);
  const [key, cert] = ["old.key", "old.crt"].map((name) => Deno.readTextFileSync(`${box.dir}/${name}`));
  const sockets = new Set<Socket>();
  const upgrades: string[] = [];
  const relay = createServer({ key, cert }, (near) => {
    const far = connect({ host: "127.0.0.1", port: 6443, ca: Deno.readTextFileSync(cluster.caFile) });
    for (const socket of [near, far]) sockets.add(socket.on("error", () => [near.destroy(), far.destroy()]));
    near.once("data", (head) => {
      far.write(head.toString("latin1").replace(/v5\.channel\.k8s\.io, ?/, ""), "latin1");
      near.pipe(far);
    });
    far.once("data", (head) => upgrades.push(...head.toString("latin1").match(/v\d\.channel/) ?? [])).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  box.resources.defer(async () => {
    for (const socket of sockets) socket.destroy();
    await once(relay.close(), "close");
  });
  const server = `https://127.0.0.1:${(relay.address() as AddressInfo).port}`;
  const config = {
    "current-context": "old",
    clusters: [{ name: "old", cluster: { server, "insecure-skip-tls-verify": true } }],
    users: [{ name: "admin", user: { token: cluster.token } }],
    contexts: [{ name: "old", context: { cluster: "old", user: "admin", namespace: cluster.namespace } }],
  };
  return { kubeconfig: box.write("old.kubeconfig", JSON.stringify(config)), upgrades: () => upgrades };
}

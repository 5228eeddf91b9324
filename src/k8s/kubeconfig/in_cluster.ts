import { join } from "node:path";
import type { ClusterLogin } from "./access.ts";
import type { ClusterEndpoint } from "./cluster_entry.ts";
import { pemBlocks } from "./pem.ts";
import { proxyFor } from "./proxy.ts";
import { readKubeFile, readNamed } from "./read_file.ts";

/** The name of the cluster that astu's own pod is in, and of its context. */
export const IN_CLUSTER = "in-cluster";

export interface ServiceAccount {
  readonly server: string;
  readonly namespace: string;
  readonly login: ClusterLogin;
  endpoint(): ClusterEndpoint;
}

/** The service account of the pod that astu runs in, if it does and has one. */
export function findServiceAccount(env: Readonly<Record<string, string>>, folder: string): ServiceAccount | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  const url = host && port ? URL.parse(`https://${host.includes(":") ? `[${host}]` : host}:${port}`) : null;
  const tokenFile = join(folder, "token");
  if (!url || readKubeFile(tokenFile, "the service account's token") === undefined) return undefined;
  return {
    server: url.origin,
    namespace: env.POD_NAMESPACE || readKubeFile(join(folder, "namespace"), "the pod's namespace")?.trim() || "default",
    login: { tokenFile },
    endpoint: () => ({
      server: url.origin,
      ca: pemBlocks(readNamed(join(folder, "ca.crt"), "the service account's CA"), "CERTIFICATE"),
      proxy: proxyFor(url, undefined, env),
    }),
  };
}

import { AstuError } from "../../base/error.ts";
import { nearest } from "../../base/nearest.ts";
import type { ClusterAccess } from "./access.ts";
import { readEndpoint, serverOf } from "./cluster_entry.ts";
import { findServiceAccount, IN_CLUSTER, type ServiceAccount } from "./in_cluster.ts";
import { type MergedKubeconfig, mergeFiles } from "./merge.ts";
import type { Section } from "./section.ts";
import { readImpersonation, readLogin } from "./user_entry.ts";

export type { ClusterAccess };

type Env = Readonly<Record<string, string>>;

export interface Choice {
  cluster: string;
  server: string;
  /** Empty where there is none. */
  user: string;
  namespace: string;
}

/** What a target names. `cluster` is a context's or a cluster's name. */
export interface Wanted {
  readonly cluster?: string;
  readonly user?: string;
  readonly namespace?: string;
}

type Context = Omit<Choice, "server">;

/** Reads the files in `KUBECONFIG`, else `~/.kube/config`, and the service account of the pod that astu is in. */
export function loadKubeconfig(env: Env, accountFolder = "/var/run/secrets/kubernetes.io/serviceaccount"): Kubeconfig {
  const files = mergeFiles(env);
  const account = findServiceAccount(env, accountFolder);
  if (files.found.length > 0 || account) return new Kubeconfig(files, account, env);
  throw new AstuError(
    "CONFIG_NOT_FOUND",
    `there is no kubeconfig at ${files.sought.join(" or ") || "~/.kube/config"}`,
    {
      suggestion: "Set KUBECONFIG to the file that kubectl uses for the cluster.",
    },
  );
}

export class Kubeconfig {
  readonly #files: MergedKubeconfig;
  readonly #account: ServiceAccount | undefined;
  readonly #env: Env;
  /** Of a context that names none. As for kubectl, in a pod that is the pod's own, whichever the cluster. */
  readonly #defaultNamespace: string;

  constructor(files: MergedKubeconfig, account: ServiceAccount | undefined, env: Env) {
    this.#files = files;
    this.#account = files.clusters.has(IN_CLUSTER) || files.contexts.has(IN_CLUSTER) ? undefined : account;
    this.#defaultNamespace = account?.namespace ?? "default";
    this.#env = env;
  }

  /** What is left out comes from the context that is named, else the current one. */
  choose(wanted: Wanted): Choice {
    const context = wanted.cluster ? this.#named(wanted.cluster, wanted) : this.#current();
    if (!context && this.#files.clusters.size === 0) {
      throw new AstuError("CONFIG_INVALID", `there is no cluster in ${this.#files.found.join(" or ")}`, {
        suggestion: "It may be empty. Set KUBECONFIG to the file that kubectl uses for the cluster.",
      });
    }
    if (!context) {
      throw new AstuError("CONFIG_INVALID", `there is no current context in ${this.#files.found.join(" or ")}`, {
        suggestion: "Name one in the target, as k8s://CONTEXT/NAMESPACE/NAME, or run kubectl config use-context.",
      });
    }
    const user = wanted.user || context.user;
    if (user) this.#user(user);
    const server = this.#accountOf(context.cluster)?.server ?? serverOf(this.#cluster(context.cluster));
    return { cluster: context.cluster, server, user, namespace: context.namespace };
  }

  /** By exact cluster and user names, never by context: what a stored target uses. */
  access(cluster: string, user: string): ClusterAccess {
    const account = this.#accountOf(cluster);
    const entry = account ? undefined : this.#cluster(cluster);
    const trustStore = { file: this.#env.SSL_CERT_FILE || undefined, folders: this.#env.SSL_CERT_DIR || undefined };
    const endpoint = { ...entry ? readEndpoint(entry, this.#env) : account!.endpoint(), trustStore };
    if (!user) return { cluster, user, ...endpoint, login: account?.login ?? {} };
    const person = this.#user(user);
    // Like kubectl, send no credentials in the clear.
    const secure = endpoint.server.startsWith("https:");
    const login = secure ? readLogin(person, { cluster: entry, endpoint, env: this.#env }) : {};
    return { cluster, user, ...endpoint, login, impersonation: readImpersonation(person) };
  }

  #current(): Context | undefined {
    const top = this.#files.current;
    if (!top) return this.#context(IN_CLUSTER, true);
    const name = top.text("current-context")!;
    const context = this.#context(name);
    if (context) return context;
    const suggestion = `${guess(name, this.#files.contexts.keys())}Choose one with kubectl config use-context.`;
    throw top.fault(`the current context, "${name}", does not exist`, "current-context", suggestion);
  }

  #context(name: string, accountOnly = false): Context | undefined {
    const account = this.#accountOf(name);
    if (account) return { cluster: IN_CLUSTER, user: "", namespace: account.namespace };
    const entry = accountOnly ? undefined : this.#files.contexts.get(name);
    if (entry && !entry.text("cluster")) throw entry.fault(`the context "${name}" names no cluster`);
    return entry && this.#contextOf(entry);
  }

  #named(name: string, wanted: Wanted): Context {
    const { clusters, contexts } = this.#files;
    const context = this.#context(name);
    if (context && context.cluster !== name && clusters.has(name)) {
      const message = `"${name}" is both a cluster, and a context that leads to the cluster "${context.cluster}"`;
      throw new AstuError("TARGET_INVALID", message, {
        suggestion: "Use a name that means one of them, or rename the context with kubectl config rename-context.",
      });
    }
    if (context) return context;
    if (clusters.has(name)) return this.#forCluster(name, wanted);
    throw this.#unknown("context or cluster", name, [...contexts.keys(), ...clusters.keys()]);
  }

  /** A cluster's own contexts come before the current one, whose credentials are meant for another cluster. */
  #forCluster(cluster: string, { user, namespace }: Wanted): Context {
    const currentEntry = this.#files.contexts.get(this.#files.current?.text("current-context") ?? "");
    const current = currentEntry && this.#contextOf(currentEntry);
    const all = [...this.#files.contexts].map(([name, entry]) => ({ name, ...this.#contextOf(entry) }));
    const own = all.filter((context) => context.cluster === cluster);
    const ofUser = own.filter((context) => context.user === user);
    if (current?.cluster === cluster) return current;
    if (own.length === 0) {
      if (user || !current?.user) return { user: "", namespace: this.#defaultNamespace, ...current, cluster };
      throw new AstuError("TARGET_INVALID", `no context says whom to log in to the cluster "${cluster}" as`, {
        suggestion: `Name a user, as k8s://USER@${cluster}/..., or add a context with kubectl config set-context.`,
      });
    }
    const fitting = ofUser.length > 0 ? ofUser : own;
    if (!user && own.some((context) => context.user !== own[0].user)) {
      throw new AstuError("TARGET_INVALID", `the contexts of the cluster "${cluster}" have different users`, {
        suggestion: `Name a user, as k8s://USER@${cluster}/..., or a context: ${own.map((c) => c.name).join(", ")}.`,
      });
    }
    if (!namespace && fitting.some((context) => context.namespace !== fitting[0].namespace)) {
      throw new AstuError("TARGET_INVALID", `the contexts of the cluster "${cluster}" have different namespaces`, {
        suggestion: `Name one, as k8s://${cluster}/NAMESPACE/..., or a context: ${own.map((c) => c.name).join(", ")}.`,
      });
    }
    return { cluster, user: fitting[0].user, namespace: namespace ?? fitting[0].namespace };
  }

  #contextOf(entry: Section): Context {
    return {
      cluster: entry.text("cluster") ?? "",
      user: entry.text("user") ?? "",
      namespace: entry.text("namespace") ?? this.#defaultNamespace,
    };
  }

  #accountOf(cluster: string): ServiceAccount | undefined {
    return cluster === IN_CLUSTER ? this.#account : undefined;
  }

  #cluster(name: string): Section {
    const entry = this.#files.clusters.get(name);
    if (!entry) throw this.#unknown("cluster", name, this.#files.clusters.keys());
    return entry;
  }

  #user(name: string): Section {
    const entry = this.#files.users.get(name);
    if (!entry) throw this.#unknown("user", name, this.#files.users.keys());
    return entry;
  }

  #unknown(kind: string, name: string, known: Iterable<string>): AstuError {
    const read = this.#files.found.join(" and ") || "only the pod's service account";
    return new AstuError("CONFIG_NOT_FOUND", `the kubeconfig has no such ${kind}`, {
      suggestion: `There is no "${name}". ${guess(name, known)}astu read ${read}.`,
      details: { name },
    });
  }
}

function guess(name: string, known: Iterable<string>): string {
  const meant = nearest(name, known);
  return meant ? `Did you mean ${meant}? ` : "";
}

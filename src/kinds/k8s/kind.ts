import { invalidTarget } from "../../targets/invalid_target.ts";
import type { MemberKind, TargetKind } from "../kind.ts";
import { endOfSelector, type K8sQuery, k8sUri, parseK8s, parsePodUri, type PodTarget, resourceNamed } from "./uri.ts";

/** These go into the path of a request. */
const KUBERNETES_NAME = /^[a-z\d]([a-z\d.-]{0,251}[a-z\d])?$/;
const SERVER = /^https?:\/\/[^\s\p{Cc}]+$/u;
const PARTS = ["user", "cluster", "namespace", "name", "container"] as const;

export const k8s: TargetKind<K8sQuery> = {
  scheme: "k8s",
  parse: parseK8s,
  format: k8sUri,
  endOfQuery: endOfSelector,
  isQueryWord: (word) => resourceNamed(word) !== undefined,
  holdsPassword: (text) => /^k8s:(\/\/)?[^/:]*:[^/]*@/i.test(text),
  // A pod's name ends in a part of its own, as those of one workload do.
  folds: /^(k8s:[^?#]*\/[^/?#]*-)([a-z\d]{1,15})(#[^?]*)?$/,
  foldsWords: true,
  expand: async (query, context, entry) =>
    await (await import("./expand.ts")).resolveK8s({ ...entry, item: query }, context),
  pick(typed, keepLogin) {
    if (typed.resource !== "pod" || typed.selector !== undefined) {
      throw invalidTarget(k8sUri(typed), "is not one pod", "Results are chosen by a pod's name or URI.");
    }
    const query = keepLogin ? typed : { ...typed, user: undefined, container: undefined };
    return ({ target }) =>
      target?.kind === "pod" && PARTS.every((part) => query[part] === undefined || query[part] === target[part]);
  },
};

export const pod: MemberKind<PodTarget> = {
  scheme: "k8s",
  format: k8sUri,
  host: ({ name }) => name,
  shortLabel,
  folderName: (target) => shortLabel(target).replaceAll("/", "_"),
  identity: podIdentity,
  // One cluster may have several addresses.
  instance: ({ seen, container }) => seen?.uid && `${seen.uid}#${container}`,
  place(target) {
    const { server, namespace, name, container, seen } = target;
    const hosts = [`pod ${server} ${namespace} ${name}`, ...(seen?.uid ? [`pod ${seen.uid}`] : [])];
    return { hosts, answersTo: name, user: container, target };
  },
  typedLogin: ({ seen, container }) => seen?.defaulted || !container ? {} : { user: container },
  tokens: ({ seen }) => ({ ip: seen?.address }),
  lookAgain: async (stored, context) => await (await import("./expand.ts")).lookAgain(stored, context),
  missing: ({ seen }) => seen && !seen.uid ? "Check the pod's name, its namespace and the cluster." : undefined,
  obstacle: ({ seen }) => seen?.obstacle,
  note: ({ cluster, server, user }) => ["cluster", `${cluster} at ${server}${user && `, as ${user}`}`],
  columns: ({ name }) => ({ name }),
  // The store keeps a pod's server only in its identity.
  restore: ({ uri, identity = "", ip }) => ({
    ...parsePodUri(uri)!,
    server: identity.split(" ").slice(2).join(" "),
    storedAddress: ip ?? undefined,
  }),
  read(fields, line) {
    const target: PodTarget = {
      kind: "pod",
      cluster: fields.text("cluster", /^\P{Cc}+$/u),
      server: fields.text("server", SERVER),
      user: fields.text("user", /^\P{Cc}*$/u),
      namespace: fields.text("namespace", KUBERNETES_NAME),
      name: fields.text("name", KUBERNETES_NAME),
      container: fields.text("container", /^[a-z\d-]*$/),
    };
    if (line.text("identity") !== podIdentity(target)) throw line.invalid("identity");
    return target;
  },
  driver: async ({ clusters, log }, targets) =>
    await (await import("./driver.ts")).PodDriver.start(clusters!, targets, log),
};

/** The container, by its cluster's address. Whichever user asks, a command runs there in the same way. */
export function podIdentity({ server, namespace, name, container }: PodTarget): string {
  return `k8s ${namespace}/${name}#${container} ${server}`;
}

function shortLabel({ cluster, namespace, name, container }: PodTarget): string {
  // An EKS cluster is named by a long ARN that ends with its own name.
  return `${cluster.split("/").at(-1)}/${namespace}/${name}${container && `#${container}`}`;
}

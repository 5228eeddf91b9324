import { nearest } from "../../base/nearest.ts";
import { invalidTarget } from "../../targets/invalid_target.ts";
import { encodeName, percentDecode } from "../../targets/percent.ts";
import { oneOrRange, type Term } from "../../targets/term.ts";

export type K8sResource =
  | "pod"
  | "deployment"
  | "statefulset"
  | "daemonset"
  | "replicaset"
  | "job"
  | "service"
  | "node";

/** The pods of Kubernetes objects, picked by name or by label. What is left out comes from the kubeconfig. */
export interface K8sQuery {
  readonly kind: "k8s";
  readonly user?: string;
  /** A context or a cluster. */
  readonly cluster?: string;
  /** `*` is every one. */
  readonly namespace?: string;
  readonly resource: K8sResource;
  readonly name?: string;
  readonly selector?: string;
  readonly container?: string;
}

/** One container of one pod, whatever the current context becomes. */
export interface PodTarget {
  readonly kind: "pod";
  /** The kubeconfig's names. A cluster that takes no credentials has the user "". */
  readonly cluster: string;
  readonly user: string;
  /** Where that cluster was when the pod was found. */
  readonly server: string;
  readonly namespace: string;
  readonly name: string;
  /** Empty where the pod did not exist, and so had no default. */
  readonly container: string;
  /** What `{ip}` stands for in a stored job. */
  readonly storedAddress?: string;
  /** What the cluster said of it just now. A job does not keep this. */
  readonly seen?: {
    /** A pod that does not exist has none. */
    readonly uid?: string;
    readonly address?: string;
    /** Milliseconds since 1970. */
    readonly at?: number;
    /** Why no command can run in it. */
    readonly obstacle?: string;
    /** Its container is the default one, and was not named. */
    readonly defaulted?: boolean;
  };
}

const FORM = "Write k8s:[//][user@][cluster][/namespace]/NAME[#container][?kind], as in k8s:shop/web?deployment.";

const SHORT_NAMES: Readonly<Record<K8sResource, string>> = {
  pod: "po",
  deployment: "deploy",
  statefulset: "sts",
  daemonset: "ds",
  replicaset: "rs",
  job: "job",
  service: "svc",
  node: "no",
};
const RESOURCES = Object.keys(SHORT_NAMES) as K8sResource[];

const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;
const SUBDOMAIN = /^[a-z\d](?:[a-z\d.-]{0,251}[a-z\d])?$/;

/** A selector cut short would pick more pods, so it runs on to the next URI or `@group`, which no selector can hold. */
const SELECTOR = /\?(?:[\w.]+(?:#[\w-]+)?&)?selector=.*?(?=[\s,!&^]+(?:@|[a-z][a-z\d]*:)|$)/isy;

/** Where a `k8s:` target ends, if its `?` at `mark` begins a selector. */
export function endOfSelector(text: string, _start: number, mark: number): number | undefined {
  const pattern = new RegExp(SELECTOR);
  pattern.lastIndex = mark;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** Reads what follows `k8s:`. */
export function parseK8s(rest: string): Term {
  const refuse = (why: string, advice = FORM): Error => invalidTarget(`k8s:${rest}`, why, advice);
  const [, path, before, query, after] = /^([^#?]*)(?:#([^#?]*))?(?:\?([^#?]*))?(?:#([^#?]*))?$/s.exec(rest) ?? [];
  if (path === undefined || (before !== undefined && after !== undefined)) throw refuse("is a malformed URI");
  const container = before ?? after;
  if (container !== undefined && !LABEL.test(container)) throw refuse("has no valid container name after its #");

  const { name, ...place } = splitPath(path, refuse);
  const { namespace } = place;
  const { resource, selector } = readQuery(query, refuse);
  if (name === "" && selector === undefined) throw refuse("names no pod or workload");
  if (name !== "" && selector !== undefined) {
    throw refuse("has both a name and a selector", "A selector follows a slash, as in k8s:shop/?selector=app=web.");
  }
  if (namespace === "*" && selector === undefined && resource !== "node") {
    throw refuse("looks for a name in every namespace", "The namespace * goes with a selector, or with ?node.");
  }
  if (namespace !== undefined && namespace !== "*" && !LABEL.test(namespace)) {
    throw refuse("has no valid namespace", "A namespace holds small letters, digits and -.");
  }
  const target: K8sQuery = { kind: "k8s", ...place, container, resource, selector };
  if (name === "") return target;
  return oneOrRange(name, (one) => withName(target, one), true);
}

/** The query for the object of this name, which is checked. */
function withName(query: K8sQuery, name: string): K8sQuery {
  if (SUBDOMAIN.test(name)) return { ...query, name };
  const advice = "A name holds small letters, digits, - and dots. For many pods, name their workload or a selector.";
  throw invalidTarget(name, `is not the name of a ${query.resource}`, advice);
}

/** The kind that kubectl would take this word for. */
export function resourceNamed(word: string): K8sResource | undefined {
  const bare = word.toLowerCase().replace(/\.(apps|batch)$/, "");
  return RESOURCES.find((resource) => [resource, `${resource}s`, SHORT_NAMES[resource]].includes(bare));
}

/** The canonical URI, in which only what was left out of a query is missing. */
export function k8sUri(target: K8sQuery | PodTarget): string {
  const { user, cluster, namespace, name = "", container } = target;
  const authority = `${user ? `${encodeName(user)}@` : ""}${encodeName(cluster ?? "")}`;
  const slash = namespace === undefined && authority === "" ? "" : "/";
  const path = authority ? `//${authority}${namespace ? `/${namespace}` : ""}` : namespace ?? "";
  const uri = `k8s:${path}${slash}${name}${container ? `#${container}` : ""}`;
  if (target.kind === "pod") return uri;
  const query = [
    target.resource !== "pod" && target.resource,
    target.selector !== undefined && `selector=${target.selector}`,
  ].filter(Boolean);
  return query.length > 0 ? `${uri}?${query.join("&")}` : uri;
}

type Refuse = (why: string, advice?: string) => Error;

/** Two parts are a namespace and a name, unless `//` or a user shows that the first is a cluster. */
function splitPath(
  path: string,
  refuse: Refuse,
): Pick<K8sQuery, "user" | "cluster" | "namespace"> & { name: string } {
  const parts = path.replace(/^\/\//, "").split(/\/(?![^[]*\])/);
  const name = parts.pop()!;
  const hasCluster = path.startsWith("/") || parts.length > 1 || parts[0]?.includes("@");
  if (parts.length === 0 && (hasCluster || name.includes("@"))) throw refuse("names a cluster and no pod");
  const namespace = hasCluster && parts.length === 1 ? undefined : parts.pop();
  // The name of an EKS context has a slash in it.
  const authority = parts.join("/");
  const at = authority.lastIndexOf("@");
  const [user, cluster] = [at < 0 ? undefined : authority.slice(0, at), authority.slice(at + 1)];
  if (user === "" || namespace === "" || (parts.length > 0 && cluster === "")) {
    throw refuse("has an empty part", "If it comes from a shell variable, check that it is set. Else leave it out.");
  }
  return { user: user && percentDecode(user), cluster: percentDecode(cluster) || undefined, namespace, name };
}

function readQuery(query: string | undefined, refuse: Refuse): Pick<K8sQuery, "resource" | "selector"> {
  if (query === undefined) return { resource: "pod" };
  const [, first, written, last] = /^(?:([\w.]+)&)?selector=(.*?)(?:&([\w.]+))?$/is.exec(query) ?? [];
  const selector = written === undefined ? undefined : percentDecode(written).trim();
  if (selector === "") {
    throw refuse("has an empty selector", "If it comes from a shell variable, check that it is set.");
  }
  if (first && last) throw refuse("names two kinds");
  const word = selector === undefined ? query : first ?? last ?? "pod";
  const resource = resourceNamed(word);
  if (resource) return { resource, selector };
  const guess = nearest(word.replace(/=.*/s, ""), [...RESOURCES, "selector"]);
  throw refuse(
    `has the unknown kind "${word}"`,
    `${guess ? `Did you mean ${guess}? ` : ""}The kinds are ${RESOURCES.join(", ")}. Labels follow ?selector=.`,
  );
}

/** Reads a URI that astu wrote. A URI holds no address for the cluster: that stands in the identity. */
export function parsePodUri(uri: string): PodTarget | undefined {
  const match = /^k8s:\/\/(?:([^@/]+)@)?([^/]+)\/([a-z\d-]+)\/([a-z\d][a-z\d.-]*)(?:#([a-z\d-]+))?$/.exec(uri);
  if (!match) return undefined;
  const [, user = "", cluster, namespace, name, container = ""] = match;
  return {
    kind: "pod",
    user: percentDecode(user),
    cluster: percentDecode(cluster),
    server: "",
    namespace,
    name,
    container,
  };
}

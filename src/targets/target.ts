/** Whom to log in as, and where. What is left out comes from ssh_config. */
export interface Login {
  readonly user?: string;
  readonly port?: number;
}

/** This machine. */
export interface LocalTarget {
  readonly kind: "local";
}

/** One address, reached over SSH. */
export interface IpTarget extends Login {
  readonly kind: "ip";
  /** In canonical form, without brackets. */
  readonly address: string;
  /** The address as it was typed, if that is another spelling. The resolvers take it off. */
  readonly written?: string;
  /** The name that the address came from. It serves for ssh_config, host keys and display. */
  readonly name?: string;
  /** The name has other addresses too, so it does not say which machine this is. */
  readonly oneOfSeveral?: boolean;
}

/** One host as `ssh` would reach it: its addresses are tried until one connects. */
export interface SshTarget extends Login {
  readonly kind: "ssh";
  readonly host: string;
  /** As for an `IpTarget`. */
  readonly written?: string;
  /** What an inventory calls it. It serves for `{host}` and display, and never for reaching it. */
  readonly name?: string;
  /** The Ansible inventory that gave it its name. Without one, a name is from astu's own. */
  readonly ansible?: string;
  /** A private key to offer, as `-i` would. */
  readonly keyFile?: string;
}

/** A name that stands for each of its addresses. */
export interface DnsTarget extends Login {
  readonly kind: "dns";
  readonly name: string;
}

/** A block that stands for each of its addresses, the first and last included. */
export interface CidrTarget extends Login {
  readonly kind: "cidr";
  readonly address: string;
  readonly prefix: number;
}

/** A file that stands for the targets in it. */
export interface FileTarget {
  readonly kind: "file";
  readonly path: string;
}

/** The targets of an earlier job that have a task which passes every filter. */
export interface JobQuery {
  readonly kind: "job";
  /** `last`, or the start or end of an ID. */
  readonly job: string;
  /** The filters, as they were written. */
  readonly query?: string;
  readonly statuses?: readonly string[];
  readonly exitcodes?: readonly number[];
  readonly contains?: string;
  readonly sent?: boolean;
}

/** The host of this name in astu's inventory. */
export interface InventoryTarget {
  readonly kind: "inventory";
  readonly name: string;
}

/** The hosts of a group in astu's inventory. Every host is in `all`. */
export interface GroupTarget {
  readonly kind: "group";
  readonly name: string;
}

/** The hosts of an Ansible inventory: all of them, those that a pattern picks, or the one of a name. */
export interface AnsibleTarget {
  readonly kind: "ansible";
  readonly path: string;
  /** In Ansible's language of patterns. */
  readonly group?: string;
  readonly host?: string;
}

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

/** A machine of `astu vm up`, in this data folder. Its port is found at each connection. */
export interface VmTarget {
  readonly kind: "vm";
  readonly name: string;
  /** How it stood just now. A job does not keep this. */
  readonly seen?: {
    readonly state: "running" | "stopped" | "unknown";
    /** On the machines' private network. */
    readonly address?: string;
  };
}

/** A name under a scheme that a program has added. */
export interface CustomQuery {
  readonly kind: "customQuery";
  readonly scheme: string;
  readonly name: string;
}

/** What a program's own driver reaches. */
export interface CustomTarget {
  readonly kind: "custom";
  readonly scheme: string;
  readonly name: string;
}

export type Target =
  | CustomQuery
  | CustomTarget
  | K8sQuery
  | PodTarget
  | VmTarget
  | LocalTarget
  | IpTarget
  | SshTarget
  | DnsTarget
  | CidrTarget
  | FileTarget
  | JobQuery
  | InventoryTarget
  | GroupTarget
  | AnsibleTarget;

/** A target that a driver can reach. */
export type Actionable = LocalTarget | IpTarget | SshTarget | PodTarget | VmTarget | CustomTarget;

/** A member of a resolved set. A `dns` target here is a name that did not resolve: it never vanishes. */
export type Resolved = Actionable | DnsTarget;

/** A member of a set that ssh_config has a say in. */
export type SshHost = IpTarget | SshTarget | DnsTarget;

export function isSshHost(target: Target): target is SshHost {
  return target.kind === "ip" || target.kind === "ssh" || target.kind === "dns";
}

/** A name that DNS does not know, a pod that its cluster does not, or a machine that the data folder does not. */
export function isUnresolved(target: Resolved): target is DnsTarget | PodTarget | VmTarget {
  if (target.kind === "vm") return target.seen?.state === "unknown";
  return target.kind === "dns" || (target.kind === "pod" && target.seen !== undefined && !target.seen.uid);
}

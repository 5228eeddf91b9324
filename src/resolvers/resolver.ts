import type { Clusters } from "../k8s/clusters.ts";
import type { Plugins } from "../kinds/plugin/plugin.ts";
import type { Job, JobTarget } from "../store/records.ts";
import type { Store } from "../store/store.ts";
import type { Expression } from "../targets/expression.ts";
import type { Router } from "../targets/identity.ts";
import type { Login, Resolved } from "../targets/target.ts";
import type { InventoryLookup } from "./inventory.ts";
import type { NameLookup } from "./name_lookup.ts";
import type { Origin } from "./origin.ts";

/**
 * A host's own values, by name. Only those that a job uses are ever asked for, so one may be worked out late, and may
 * throw an `AstuError` where it cannot be had.
 */
export type HostVariables = (name: string) => string | undefined;

/** Something on its way to becoming targets, with its history. */
export interface Entry<T extends Expression = Expression> {
  readonly item: T;
  readonly origin: Origin;
  /** The entry that produced this one. */
  readonly parent?: Entry;
  /** They hold for all that it expands to, unless that has its own of the same name. */
  readonly vars?: HostVariables;
  /** Why a name did not resolve. Such an entry is expanded no further. */
  readonly failure?: string;
}

/** An entry that no resolver expands. */
export type Member = Entry<Resolved>;

/** What the resolvers of one request share. */
export interface ResolveContext {
  readonly route: Router;
  readonly names: NameLookup;
  /** The user and port of the targets that name none. */
  readonly login: Login;
  readonly maxTargets: number;
  readonly signal: AbortSignal;
  readStdin(limit: number): Promise<Uint8Array>;
  warn(message: string): void;
  readonly store?: Store;
  readonly clusters?: Clusters;
  readonly plugins?: Plugins;
  readonly inventory: InventoryLookup;
  /** Gives `~`, and Ansible's settings. */
  readonly env?: Readonly<Record<string, string>>;
  /** The hosts that ssh_config names. */
  readonly sshHosts?: () => readonly string[];
  /** Lists the hosts of each source that was read, in the set or not. An exclusion may name any of them. */
  readonly knownNames: (() => readonly string[])[];
  /** The words come from a project's file, and so cannot have a program run. */
  readonly wordsAreFromFile?: boolean;
  /** Whether known_hosts has a key for an address. */
  readonly hasRecordedKey?: (address: string, login: Login) => Promise<boolean>;
  /** Reads again the variables of an earlier job's targets. It is given only where some will be asked for. */
  readonly variablesOfJob?: (job: Job) => Promise<(on: JobTarget) => HostVariables>;
  /** Notes a job that targets were taken from. */
  drewOn(job: Job): void;
}

import type { YamlPair } from "./yaml/node.ts";

/** What `astu updates` may do on a host. */
export interface UpdatePolicy {
  readonly refreshPackageIndex: boolean;
  readonly previewUpgrades: boolean;
  readonly requireManualApproval: boolean;
  readonly requireDryRun: boolean;
  readonly allowReboot: boolean;
  /** Packages to leave alone. */
  readonly hold: readonly string[];
}

export type VariableLayer = readonly YamlPair[];

export interface InventoryHost {
  readonly name: string;
  readonly address: string;
  /** Without one, ssh_config decides it, and the port too unless that is given. */
  readonly user?: string;
  readonly port?: number;
  readonly tags: readonly string[];
  readonly groups: readonly string[];
  /** The effective policy: the host's own keys over the file's defaults, over astu's. */
  readonly update: UpdatePolicy;
  /** The `vars` of the defaults, of its groups and of its own entry, the weakest first. */
  readonly vars?: readonly VariableLayer[];
}

export interface HostEntry {
  /** As it is written. */
  readonly name: string;
  readonly line: number;
  readonly hosts: readonly InventoryHost[];
}

/** An inventory that has passed validation. */
export interface Inventory {
  readonly path: string;
  readonly hosts: readonly InventoryHost[];
  /** The items of the file's list, in order. One with a range stands for several hosts. */
  readonly entries: readonly HostEntry[];
}

/** Each switch of an `update` mapping, with the part of the policy that it sets. */
export const POLICY_KEYS: ReadonlyMap<string, Exclude<keyof UpdatePolicy, "hold">> = new Map([
  ["refresh_package_index", "refreshPackageIndex"],
  ["preview_upgrades", "previewUpgrades"],
  ["require_manual_approval", "requireManualApproval"],
  ["require_dry_run", "requireDryRun"],
  ["allow_reboot", "allowReboot"],
]);

export const DEFAULT_POLICY: UpdatePolicy = {
  refreshPackageIndex: true,
  previewUpgrades: true,
  requireManualApproval: true,
  requireDryRun: true,
  allowReboot: false,
  hold: [],
};

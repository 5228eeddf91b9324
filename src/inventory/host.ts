/** What `astu updates` may do on a host. */
export interface UpdatePolicy {
  readonly refreshPackageIndex: boolean;
  readonly previewUpgrades: boolean;
  readonly requireManualApproval: boolean;
  readonly allowReboot: boolean;
}

export interface InventoryHost {
  readonly name: string;
  readonly address: string;
  readonly user: string;
  readonly port: number;
  readonly tags: readonly string[];
  readonly groups: readonly string[];
  /** The effective policy: the host's own keys over the file's defaults, over astu's. */
  readonly update: UpdatePolicy;
}

/** An inventory that has passed validation. */
export interface Inventory {
  readonly path: string;
  readonly hosts: readonly InventoryHost[];
}

/** Each key of an `update` mapping, with the part of the policy that it sets. */
export const POLICY_KEYS: ReadonlyMap<string, keyof UpdatePolicy> = new Map([
  ["refresh_package_index", "refreshPackageIndex"],
  ["preview_upgrades", "previewUpgrades"],
  ["require_manual_approval", "requireManualApproval"],
  ["allow_reboot", "allowReboot"],
]);

export const DEFAULT_POLICY: UpdatePolicy = {
  refreshPackageIndex: true,
  previewUpgrades: true,
  requireManualApproval: true,
  allowReboot: false,
};

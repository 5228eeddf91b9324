export interface Upgrade {
  readonly name: string;
  /** Absent for a package that is new to the host. */
  readonly oldVersion?: string;
  readonly newVersion: string;
  readonly security: boolean;
}

export interface Preview {
  readonly upgrades: readonly Upgrade[];
  /** Those with a newer version that the package manager will not install. */
  readonly keptBack: readonly string[];
}

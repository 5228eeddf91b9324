/** The algorithms to allow, best first, by their names in OpenSSH. */
export interface PreferredAlgorithms {
  readonly kex?: readonly string[];
  readonly hostKey?: readonly string[];
  readonly cipher?: readonly string[];
  readonly mac?: readonly string[];
}

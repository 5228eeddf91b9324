import type { Entry } from "../../resolvers/resolver.ts";

/** What one source says that a group is. */
export interface GroupDefinition {
  /** The target that means this one alone. */
  readonly spelling: string;
  readonly entries: Entry[];
  /** It is from the example that ClusterShell installs. */
  readonly isSample?: boolean;
}

/** A place where groups are kept. */
export interface GroupSource {
  /** What errors call it. */
  readonly title: string;
  define(name: string, parent: Entry): Promise<GroupDefinition | undefined>;
  groupNames(): Promise<readonly string[]>;
}

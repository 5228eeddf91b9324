/** A project as its files describe it: checked, with every default applied. */
export interface Project {
  /** The project file's folder, or the current folder when there is no file. Absolute. */
  readonly root: string;
  readonly file?: string;
  /** The global file, when it exists. */
  readonly globalFile?: string;
  /** The hosts that a run may take, in the order to try them. Empty under `localOnly`, or if none is defined. */
  readonly hosts: readonly ProjectHost[];
  /** Every host that the files define or name, sorted by name. `--host` picks from these. */
  readonly allHosts: readonly ProjectHost[];
  /** Whether the project file asks for local runs by naming no host and setting local_fallback. */
  readonly localOnly: boolean;
  readonly localFallback: boolean;
  readonly probeTimeoutMs: number;
  readonly require: readonly string[];
  readonly defaults: ProjectDefaults;
  readonly sync: SyncSettings;
  readonly lock: LockSettings;
  readonly output: OutputSettings;
  readonly monitor: MonitorSettings;
  readonly logs: LogSettings;
  /** In the file's order. Names are lower case; look a typed name up with `findTask`. */
  readonly tasks: ReadonlyMap<string, ProjectTask>;
  /** Each starts with its file and line. */
  readonly warnings: readonly string[];
}

export type Env = Readonly<Record<string, string>>;

export interface ProjectHost {
  readonly name: string;
  /**
   * "aliases": `ssh` holds ways to reach one machine, tried in order.
   * "targets": `ssh` holds one astu target expression or @group, and each match is a host.
   */
  readonly kind: "aliases" | "targets";
  readonly ssh: readonly string[];
  /** With variables expanded. A leading `~` is the remote home, as is the base of a relative path. */
  readonly dir: string;
  readonly tags: readonly string[];
  readonly env: Env;
  readonly setupCommands: readonly string[];
  readonly require: readonly string[];
  /** Shell text, as written. Absent means `$SHELL`, else bash, else sh. */
  readonly shell?: string;
  /** The file and line of the definition, for messages. */
  readonly place: string;
}

export interface ProjectDefaults {
  readonly setup: readonly string[];
  readonly env: Env;
}

export interface SyncSettings {
  readonly respectGitignore: boolean;
  readonly exclude: readonly string[];
  readonly preserve: readonly string[];
  readonly flags: readonly string[];
  readonly invalidations: readonly Invalidation[];
}

export interface Invalidation {
  readonly lockfile: string;
  /** Relative, and inside the project's folder. */
  readonly dirs: readonly string[];
}

export interface LockSettings {
  readonly enabled: boolean;
  readonly timeoutMs: number;
  readonly waitTimeoutMs: number;
  /** 0: a lock never goes stale. */
  readonly staleMs: number;
  /** Never empty. The lock itself is `<dir>/rr.lock`. */
  readonly dir: string;
}

export interface OutputSettings {
  readonly color: "auto" | "always" | "never";
  readonly format: "auto" | "generic" | "pytest" | "jest" | "go" | "cargo";
  readonly verbosity: "normal" | "quiet" | "verbose";
  readonly timing: boolean;
}

export interface MonitorSettings {
  readonly intervalMs: number;
  readonly timeoutMs: number;
  /** Host names. */
  readonly exclude: readonly string[];
  readonly thresholds: Readonly<Record<"cpu" | "ram" | "gpu", Threshold>>;
}

/** Percentages. */
export interface Threshold {
  readonly warning: number;
  readonly critical: number;
}

/** 0 turns each limit off. */
export interface LogSettings {
  /** Local and absolute. */
  readonly dir: string;
  readonly keepRuns: number;
  readonly keepDays: number;
  readonly maxSizeMb: number;
}

/** Has `run`, `steps` or `parallel`, or only `depends`. Every name in it exists, with no cycle. */
export interface ProjectTask {
  readonly name: string;
  readonly description: string;
  readonly run?: string;
  readonly steps: readonly TaskStep[];
  /** Stages in order. The tasks of one stage run at the same time. */
  readonly depends: readonly (readonly string[])[];
  /** As written: nested groups are not flattened. */
  readonly parallel: readonly string[];
  /** Names of allowed hosts. Empty allows all. In rr's file, one may be missing from `allHosts`. */
  readonly hosts: readonly string[];
  readonly env: Env;
  readonly require: readonly string[];
  readonly pull: readonly PullItem[];
  readonly timeoutMs?: number;
  readonly failFast: boolean;
  readonly setup?: string;
  /** 0: no limit. */
  readonly maxParallel: number;
  readonly forwardArgs: boolean;
  readonly output?: "progress" | "stream" | "verbose" | "quiet";
  /** The file and line of the definition, for messages. */
  readonly place: string;
}

export interface TaskStep {
  readonly name: string;
  readonly run: string;
  readonly onFail: "stop" | "continue";
}

export interface PullItem {
  readonly src: string;
  /** Absent means the current folder. */
  readonly dest?: string;
}

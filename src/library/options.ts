import type { PluginDriver, PluginWord } from "../kinds/plugin/plugin.ts";

/** Gives the targets that `x-SCHEME://NAME` stands for, in any form that `-T` takes. */
export type Resolver = (
  name: string,
  signal: AbortSignal,
) => Iterable<PluginWord> | AsyncIterable<PluginWord> | Promise<Iterable<PluginWord>>;

/** What all the jobs of one `Astu` share. Whatever is left out is as the command has it. */
export interface AstuOptions {
  /** Where results are kept: by default `ASTU_DATA_DIR`, else the user's data folder. */
  readonly dataDir?: string;
  /** The file that `@group` reads. */
  readonly inventory?: string;
  readonly ssh?: SshOptions;
  /** By scheme. Each starts with `x-`, so that it never clashes with one of astu's own. */
  readonly resolvers?: Readonly<Record<`x-${string}`, Resolver>>;
  readonly drivers?: Readonly<Record<`x-${string}`, PluginDriver>>;
  /** Takes the lines that the command would write to its log. */
  readonly log?: (line: string) => void;
}

/** The command's SSH flags. */
export interface SshOptions {
  /** As `-F`. */
  readonly configFile?: string;
  /** As `--ssh-option`: `"User=ops"`. */
  readonly sshOptions?: readonly string[];
  readonly jump?: string;
  readonly identityFiles?: readonly string[];
  readonly knownHostsFile?: string;
  readonly hostKeys?: "strict" | "accept-new" | "off";
  readonly connectTimeoutMs?: number;
  /** For logging in, and for sudo. Like the passphrase, it is kept only in memory. */
  readonly password?: string;
  /** Unlocks keys. */
  readonly passphrase?: string;
}

/** How words become targets. */
export interface ResolveOptions {
  /** As `-x`. */
  readonly exclude?: string | readonly string[];
  /** For the targets that name none. */
  readonly user?: string;
  readonly port?: number;
  /** 1,048,576 unless it is given. */
  readonly maxTasks?: number;
  /** In a job, it kills the running tasks, and the rest are stored as canceled. */
  readonly signal?: AbortSignal;
}

/** One thing to act on. */
export interface PublicTarget {
  /** As `astu lookup` prints it. */
  readonly uri: string;
  /** What `{host}` stands for. */
  readonly name: string;
}

/** Targets without repeats, in the order first seen. A name that does not resolve stays, and has a warning. */
export interface PublicTargetSet {
  readonly targets: readonly PublicTarget[];
  readonly warnings: readonly string[];
}

/** How a command is run. Whatever is left out is as `astu run` has it. */
export interface RunOptions extends ResolveOptions {
  /** As `-T`, or what `resolve` gave, which is then not looked up again. This machine is `"local:"`. */
  readonly targets: string | readonly string[] | PublicTargetSet;
  /** Stands for the job wherever its ID does. */
  readonly name?: string;
  /** Refuses the job unless it has exactly this many targets. */
  readonly confirm?: number;
  /** Every task gets all of it. */
  readonly stdin?: string | Uint8Array | ReadableStream<Uint8Array>;
  /** Makes one task for each target and value of `{param}`. */
  readonly params?: readonly string[];
  /** Leaves tokens such as `{host}` as they are. */
  readonly literal?: boolean;
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string;
  readonly sudo?: boolean;
  /** The exit codes that count as success, in place of 0 alone. */
  readonly okExit?: readonly number[];
  readonly concurrency?: number;
  /** For each task. 0 is none. */
  readonly timeoutMs?: number;
  /** From SIGTERM to SIGKILL, at a timeout or an abort. 0 is SIGKILL at once. */
  readonly killAfterMs?: number;
  /** Kept of each stream of a task. 0 is all. */
  readonly maxOutputBytes?: number;
  /** Further tries of a task whose command was never sent. */
  readonly retries?: number;
  /** So many tasks must all complete before any other starts. */
  readonly canary?: number;
  /** The tasks in a wave, each of which ends before the next starts. */
  readonly batch?: number;
  /** Nothing new starts once more tasks than this have failed. */
  readonly maxFailures?: number;
}

import type { PublicTarget, PublicTask, TaskResult } from "./results.ts";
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
  /** As `--where`: only the hosts whose variables each have the value, or one of the values, that is given. */
  readonly where?: Readonly<Record<string, string | readonly string[] | { readonly not: string | readonly string[] }>>;
  /** For the targets that name none. */
  readonly user?: string;
  readonly port?: number;
  /** 1,048,576 unless it is given. */
  readonly maxTasks?: number;
  /** In a job, it kills the running tasks, and the rest are stored as canceled. */
  readonly signal?: AbortSignal;
}

/** Targets without repeats, in the order first seen. A name that does not resolve stays, and has a warning. */
export interface PublicTargetSet {
  readonly targets: readonly PublicTarget[];
  readonly warnings: readonly string[];
}

/** The wave that has ended, and the one that would start. */
export interface PublicWaves {
  readonly last: readonly TaskResult[];
  readonly next: readonly PublicTask[];
}

/** How fast a job goes, and when it stops. */
export interface PaceOptions {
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
  readonly batch?: number | `${number}%`;
  /** Nothing new starts once more tasks than this have failed. */
  readonly maxFailures?: number | `${number}%`;
  /** A wave holds only hosts that have one value of this variable. */
  readonly batchBy?: string;
  /** Between waves. */
  readonly batchDelayMs?: number;
  /** Is asked before each wave but the first. Anything but `true` stops the rollout. */
  readonly pause?: (waves: PublicWaves) => boolean | Promise<boolean>;
}

/** What stands around each task's own work. These are templates, as a command is. */
export interface GateOptions {
  /** Runs on the host after its task, until it passes. If it never does, the task has failed. */
  readonly check?: string;
  readonly checkTimeoutMs?: number;
  /** Runs on this machine for each host. If it fails, the task is not sent. */
  readonly beforeLocal?: string;
  /** The same, once the host has passed. */
  readonly afterLocal?: string;
}

/** What every new job takes. */
export interface JobOptions extends ResolveOptions, PaceOptions, GateOptions {
  /** As `-T`, or what `resolve` gave, which is then not looked up again. This machine is `"local:"`. */
  readonly targets: string | readonly string[] | PublicTargetSet;
  /** Stands for the job wherever its ID does. */
  readonly name?: string;
  /** Refuses the job unless it has exactly this many targets. */
  readonly confirm?: number;
  /** Makes one task for each target and value of `{param}`. */
  readonly params?: readonly string[];
  /** Leaves tokens such as `{host}` as they are. */
  readonly literal?: boolean;
  readonly sudo?: boolean;
}

/** How a command is run. Whatever is left out is as `astu run` has it. */
export interface RunOptions extends JobOptions {
  /** Every task gets all of it. */
  readonly stdin?: string | Uint8Array | ReadableStream<Uint8Array>;
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string;
  /** The exit codes that count as success, in place of 0 alone. */
  readonly okExit?: readonly number[];
}

/** How files are pushed. Whatever is left out is as `astu push` has it. */
export interface PublicPushOptions extends JobOptions {
  /** Such as `0o640`, or `"source"` for the mode that each file has here. */
  readonly mode?: number | "source";
  /** `USER`, `USER:GROUP` or `:GROUP`. */
  readonly owner?: string;
  /** Fills the tokens in each file's content. */
  readonly template?: boolean;
  /** Changes nothing: each task's output is what would change. */
  readonly diff?: boolean;
  /** A command that must accept each staged file, which it calls `{file}`. */
  readonly validate?: string;
  /** A command to run where something changed. */
  readonly then?: string;
  /** Puts the old files back at once where `then` or the check fails. */
  readonly rollbackOnFailure?: boolean;
}

/** Which of an earlier job's targets to go back to, and how fast. */
export interface AgainOptions extends PaceOptions, Pick<JobOptions, "confirm" | "signal" | "exclude"> {
  /** Only these, by URI, name or range. */
  readonly targets?: string | readonly string[];
}

/** As the flags of `astu rollback`. */
export interface PublicRollbackOptions extends AgainOptions, GateOptions, Pick<JobOptions, "name"> {}

/** As the flags of `astu resume`. A pace that is given takes the place of the job's own from now on. */
export interface PublicResumeOptions extends AgainOptions {
  readonly includeUnreached?: boolean;
  /** Their commands run again. */
  readonly includeFailed?: boolean;
  /** Their commands may have run already. */
  readonly includeLost?: boolean;
}

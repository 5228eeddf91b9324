/** Targets as `-T` takes them, alone or with their variables. */
export type PluginWord = string | {
  readonly target: string;
  readonly vars?: Readonly<Record<string, string | number | boolean | null | undefined>>;
};

type Words = Iterable<PluginWord> | AsyncIterable<PluginWord>;

/**
 * A kind of target that a user adds: the `scheme`, and the `expand` or `open`, of a built-in one. Its targets are all
 * written `x-SCHEME://NAME`, so that stored results read the same where it is not loaded.
 */
export interface Plugin {
  readonly scheme: string;
  /** Gives more targets, as `-T` takes them. */
  expand?(target: PluginTarget, context: { signal: AbortSignal; warn(message: string): void }): Words | Promise<Words>;
  /** Connects, and runs nothing. If it rejects, the task has failed and was not sent. */
  open?(target: PluginTarget, context: { signal: AbortSignal }): DriverSession | Promise<DriverSession>;
}

export interface PluginTarget {
  readonly name: string;
}

/** By scheme. */
export type Plugins = ReadonlyMap<string, Plugin>;

/** Reaches the targets of one scheme, such as `x-lxd://web1`. */
export interface PluginDriver {
  /** Connects, and runs nothing. If it rejects, the task has failed and was not sent. */
  open(name: string, signal: AbortSignal): DriverSession | Promise<DriverSession>;
}

/** A way in to one target, for one task. */
export interface DriverSession {
  /**
   * Runs a command through the target's shell, and gives its exit code. If it rejects, the task is lost: it may have
   * run. When the signal aborts it is to kill the command, and resolve only once that has ended.
   */
  exec(command: string, io: DriverStreams, signal: AbortSignal): number | Promise<number>;
  close?(): void | Promise<void>;
}

/** A command's streams. Await each write, so that a slow reader can hold the command back. */
export interface DriverStreams {
  /** Absent where the job has no stdin. */
  readonly stdin?: AsyncIterable<Uint8Array>;
  stdout(data: string | Uint8Array): Promise<void>;
  stderr(data: string | Uint8Array): Promise<void>;
}

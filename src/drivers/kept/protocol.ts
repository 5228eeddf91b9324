import type { Failure } from "../../base/error.ts";
import type { LogFilter } from "../../base/log.ts";
import type { SecretName } from "../../base/secrets.ts";
import type { IpTarget, SshTarget } from "../../targets/target.ts";
import type { Exit, Phase } from "../driver.ts";
import type { SshSettings } from "../ssh/settings.ts";

/** How one job reaches its hosts. The holder reads ssh_config, keys and known_hosts anew for each. */
export interface KeptJob {
  readonly ssh: SshSettings;
  readonly env: Readonly<Record<string, string>>;
  /** In place of each host's ControlPersist. */
  readonly keepMs?: number;
  readonly concurrency: number;
  readonly logFilter: readonly (LogFilter extends ReadonlyMap<infer K, infer V> ? [K, V] : never)[];
}

export interface KeptCommand {
  readonly session: number;
  readonly id: number;
  readonly command: string;
  readonly pty?: boolean;
  readonly asIs?: boolean;
  readonly hasStdin: boolean;
  readonly ending?: { readonly graceMs: number; readonly quietMs: number; readonly handsOver: boolean };
}

/** An `Exit`, with its errors as data. */
export type PlainExit = Omit<Exit, "error" | "laterError"> & {
  readonly error?: Failure;
  readonly laterError?: Failure;
};

export interface HeldConnection {
  readonly label?: string;
  readonly name?: string;
  readonly keepMs?: number;
  readonly idleMs: number;
}

/** What the holder does for astu. Sessions and commands share one run of numbers. */
export type HolderCalls = {
  list(argument: null): { readonly pid: number; readonly connections: readonly HeldConnection[] };
  /** Without labels, all. */
  drop(argument: { readonly labels?: readonly string[] }): void;
  begin(job: KeptJob): Promise<void>;
  /** Gives false for a host that astu must reach by itself. */
  open(
    argument: { readonly id: number; readonly target: IpTarget | SshTarget; readonly identity: string },
  ): Promise<boolean>;
  exec(command: KeptCommand): Promise<PlainExit>;
  abort(argument: { readonly id: number; readonly isOutOfTime: boolean }): void;
  hurry(id: number): void;
  close(session: number): void;
  /** Settles once the job's connections are back on the shelf. */
  end(argument: null): Promise<void>;
};

/** What astu does for the holder. The store, stdin, the terminal and every secret stay on this side. */
export type JobCalls = {
  phase(argument: { readonly id: number; readonly phase: Phase }): void;
  /** The task has begun, or ended, a wait that counts toward no timeout. */
  queued(argument: { readonly id: number; readonly isWaiting: boolean }): void;
  willSend(id: number): Promise<void>;
  stdin(id: number): Promise<Uint8Array | undefined>;
  output(
    argument: { readonly id: number; readonly stream: "stdout" | "stderr" },
    bytes: Uint8Array,
  ): void | Promise<void>;
  handOver(id: number): Promise<void>;
  secret(
    argument: { readonly name: SecretName; readonly args: readonly unknown[] },
  ): Promise<string | undefined>;
  log(line: string): void;
};

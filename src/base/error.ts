/** Each error code, and what it means. */
export const ERROR_CODES = {
  USAGE: "A wrong command, flag or value",
  CONFIG_NOT_FOUND: "A config file, key, context or database is missing",
  CONFIG_INVALID: "One cannot be used, or asks for what astu lacks",
  TARGET_INVALID: "A target is malformed, or the set is empty",
  HOST_NOT_FOUND: "A name does not resolve, or is no pod's, container's or machine's",
  JOB_NOT_FOUND: "No job matches, or several do",
  EXPORT_INVALID: "An export is cut off or malformed",
  SHARD_CONFLICT: "A shard does not fit its run, or is there twice",
  SHARDS_MISSING: "An import lacks a shard",
  CONFIRM_REQUIRED:
    "A plan was not accepted, and details.target_count is its real count; or --force, --adopt, --approve or a dry run is needed",
  LIMIT_EXCEEDED: "Input or output is past a limit, which the message names",
  PERMISSION_DENIED: "The sandbox, Deno's permissions, a file's mode or a cluster does not allow it",
  CONNECTION_FAILED: "A target that is neither an SSH host nor a pod could not be reached",
  TARGET_NOT_RUNNING: "Such a target has stopped",
  HOST_RESTARTED: "The target of a detached command restarted",
  HOST_DISK_FULL: "It had no room for the command's output",
  SSH_TIMEOUT: "Not logged in within the connect timeout",
  SSH_AUTH_FAILED: "No log-in was accepted",
  SSH_HOST_KEY: "The host's key is unknown, changed or revoked",
  SSH_CONNECTION_FAILED: "Refused, unreachable, closed, not SSH, or no algorithm in common",
  SFTP_FAILED: "In the library, an SFTP request failed",
  FILE_NOT_FOUND: "In the library, a file is missing on either side",
  K8S_AUTH_FAILED: "A token or certificate has expired or is rejected, or a credential plugin failed",
  K8S_TLS_FAILED: "The API's certificate is from another CA, for another name, or expired",
  K8S_CONNECTION_FAILED: "The API is unreachable, silent, failing or too busy",
  POD_NOT_RUNNING: "The container is pending, waiting or done",
  POD_DELETED: "The pod was deleted under its command, or replaced since the plan",
  VM_FAILED: "QEMU or the boot failed. The end of the console is in details.console",
  VM_NOT_RUNNING: "The virtual machine has stopped",
  SNAPSHOT_NOT_FOUND: "It has no snapshot of that name",
  TIMEOUT: "A task ran out of time",
  CANCELED: "astu or the task was stopped",
  COMMAND_FAILED: "A command exited non-zero, was ended by a signal, or could not start",
  CHECK_FAILED: "--check did not pass in time",
  HOOK_FAILED: "--before-local or --after-local failed",
  THEN_FAILED: "--then failed",
  RSYNC_FAILED: "A project's sync or pull failed",
  LOCK_HELD: "Another process is running the job, or holds a host's lock or an image",
  DEPENDENCY_MISSING: "A program that astu needs is not installed, here or on the target",
  DOWNLOAD_FAILED: "A download was refused, cut short, or not what its checksum or signature says",
  STORE_FAILED: "The data folder cannot be written, or is damaged",
  UNKNOWN: "A fault in astu",
};

/** What went wrong, in a form that a script can act on. */
export type ErrorCode = keyof typeof ERROR_CODES;

/** An error as plain data, as events, the store and JSON carry it. */
export interface Failure {
  readonly code: ErrorCode;
  /** The cause. A task's message holds no host, address or port, so that equal causes make one row. */
  readonly message: string;
  /** The next step. It may name the host. */
  readonly suggestion?: string;
}

export interface AstuErrorOptions {
  readonly suggestion?: string;
  readonly details?: Readonly<Record<string, unknown>>;
  readonly cause?: unknown;
}

/** The one error class: what went wrong, and what to do next. */
export class AstuError extends Error implements Failure {
  override readonly name = "AstuError";
  readonly code: ErrorCode;
  readonly suggestion?: string;
  readonly details: Readonly<Record<string, unknown>>;

  constructor(code: ErrorCode, message: string, options: AstuErrorOptions = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.suggestion = options.suggestion;
    this.details = options.details ?? {};
  }
}

/** Whatever was thrown, as an `AstuError`. */
export function toAstuError(thrown: unknown): AstuError {
  if (thrown instanceof AstuError) return thrown;
  const message = thrown instanceof Error ? thrown.message : String(thrown);
  const code = thrown instanceof Deno.errors.NotCapable ? "PERMISSION_DENIED" : "UNKNOWN";
  return new AstuError(code, message, { cause: thrown });
}

/** Whatever was thrown, as plain data. */
export function toFailure(thrown: unknown): Failure {
  const { code, message, suggestion } = toAstuError(thrown);
  return { code, message, suggestion };
}

/** The operating system's reason for a failed call, such as "permission denied", without the call or its path. */
export function systemReason(thrown: unknown): string {
  const message = thrown instanceof Error ? thrown.message : String(thrown);
  const reason = /([^:]+?) \(os error \d+\)/.exec(message)?.[1].trim();
  return reason ? reason[0].toLowerCase() + reason.slice(1) : message;
}

/** What went wrong, in a form that a script can act on. */
export type ErrorCode =
  | "USAGE"
  | "CONFIG_NOT_FOUND"
  | "CONFIG_INVALID"
  | "TARGET_INVALID"
  | "HOST_NOT_FOUND"
  | "JOB_NOT_FOUND"
  | "EXPORT_INVALID"
  | "SHARD_CONFLICT"
  | "SHARDS_MISSING"
  | "CONFIRM_REQUIRED"
  | "LIMIT_EXCEEDED"
  | "PERMISSION_DENIED"
  | "CONNECTION_FAILED"
  | "TARGET_NOT_RUNNING"
  | "HOST_RESTARTED"
  | "HOST_DISK_FULL"
  | "SSH_TIMEOUT"
  | "SSH_AUTH_FAILED"
  | "SSH_HOST_KEY"
  | "SSH_CONNECTION_FAILED"
  | "SFTP_FAILED"
  | "FILE_NOT_FOUND"
  | "K8S_AUTH_FAILED"
  | "K8S_TLS_FAILED"
  | "K8S_CONNECTION_FAILED"
  | "POD_NOT_RUNNING"
  | "POD_DELETED"
  | "VM_FAILED"
  | "VM_NOT_RUNNING"
  | "SNAPSHOT_NOT_FOUND"
  | "TIMEOUT"
  | "CANCELED"
  | "COMMAND_FAILED"
  | "CHECK_FAILED"
  | "HOOK_FAILED"
  | "THEN_FAILED"
  | "RSYNC_FAILED"
  | "LOCK_HELD"
  | "DEPENDENCY_MISSING"
  | "DOWNLOAD_FAILED"
  | "STORE_FAILED"
  | "UNKNOWN";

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

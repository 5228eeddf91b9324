/** The status codes of SFTP version 3. */
export const SftpStatus = {
  Ok: 0,
  Eof: 1,
  NoSuchFile: 2,
  Denied: 3,
  Failure: 4,
  BadMessage: 5,
  Unsupported: 8,
} as const;

/** A request's failure, in words that are fit for the client. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const SYSTEM_ERRORS: Record<string, [status: number, message: string]> = {
  ENOENT: [SftpStatus.NoSuchFile, "No such file"],
  ENOTDIR: [SftpStatus.NoSuchFile, "Not a directory"],
  EACCES: [SftpStatus.Denied, "Permission denied"],
  EPERM: [SftpStatus.Denied, "Permission denied"],
  EROFS: [SftpStatus.Denied, "Read-only file system"],
  EEXIST: [SftpStatus.Failure, "File exists"],
  EISDIR: [SftpStatus.Failure, "Is a directory"],
  ENOTEMPTY: [SftpStatus.Failure, "Directory not empty"],
  ENOSPC: [SftpStatus.Failure, "No space left on device"],
  EDQUOT: [SftpStatus.Failure, "Disk quota exceeded"],
  ENAMETOOLONG: [SftpStatus.Failure, "File name too long"],
};

/** Whatever was thrown, without its own message, which would show where the folder really is. */
export function toRefusal(thrown: unknown): Refusal {
  if (thrown instanceof Refusal) return thrown;
  if (thrown instanceof Deno.errors.NotCapable) {
    return new Refusal(SftpStatus.Denied, "The server lacks a Deno permission");
  }
  const { code } = thrown as { code?: string };
  if (code) return new Refusal(...SYSTEM_ERRORS[code] ?? [SftpStatus.Failure, `Failure (${code})`]);
  return thrown instanceof RangeError
    ? new Refusal(SftpStatus.BadMessage, "Bad message")
    : new Refusal(SftpStatus.Failure, "Failure");
}

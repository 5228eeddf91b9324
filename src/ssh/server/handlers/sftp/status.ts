/** The status codes of SFTP version 3. */
export const Status = { Ok: 0, Eof: 1, NoSuchFile: 2, Denied: 3, Failure: 4, BadMessage: 5, Unsupported: 8 } as const;

/** A request's failure, in words that are fit for the client. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const SYSTEM_ERRORS: Record<string, [status: number, message: string]> = {
  ENOENT: [Status.NoSuchFile, "No such file"],
  ENOTDIR: [Status.NoSuchFile, "Not a directory"],
  EACCES: [Status.Denied, "Permission denied"],
  EPERM: [Status.Denied, "Permission denied"],
  EROFS: [Status.Denied, "Read-only file system"],
  EEXIST: [Status.Failure, "File exists"],
  EISDIR: [Status.Failure, "Is a directory"],
  ENOTEMPTY: [Status.Failure, "Directory not empty"],
  ENOSPC: [Status.Failure, "No space left on device"],
  EDQUOT: [Status.Failure, "Disk quota exceeded"],
  ENAMETOOLONG: [Status.Failure, "File name too long"],
};

/** Whatever was thrown, without its own message, which would show where the folder really is. */
export function toRefusal(thrown: unknown): Refusal {
  if (thrown instanceof Refusal) return thrown;
  if (thrown instanceof Deno.errors.NotCapable) return new Refusal(Status.Denied, "The server lacks a Deno permission");
  const { code } = thrown as { code?: string };
  if (code) return new Refusal(...SYSTEM_ERRORS[code] ?? [Status.Failure, `Failure (${code})`]);
  return thrown instanceof RangeError
    ? new Refusal(Status.BadMessage, "Bad message")
    : new Refusal(Status.Failure, "Failure");
}

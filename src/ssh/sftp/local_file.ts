import { AstuError, systemReason } from "../../base/error.ts";

const CHUNK_BYTES = 256 * 1024;

/** Hands `work` the content and the permissions of a local file. */
export async function readLocal(
  path: string,
  work: (chunks: AsyncIterable<Uint8Array>, mode: number) => Promise<void>,
): Promise<void> {
  const fail = failure(`read the local file ${path}`);
  using file = await Deno.open(path).catch(fail);
  const { isDirectory, mode } = await file.stat().catch(fail);
  if (isDirectory) fail(new Error("it is a folder"));
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for (;;) {
      const chunk = new Uint8Array(CHUNK_BYTES);
      const count = await file.read(chunk).catch(fail);
      if (count === null) return;
      yield chunk.subarray(0, count);
    }
  }
  await work(chunks(), (mode ?? 0o666) & 0o777);
}

/** Writes beside the file and renames, but for a link or a device, which is written through. `mode` is for a new file. */
export async function writeLocal(path: string, chunks: AsyncIterable<Uint8Array>, mode: number): Promise<void> {
  const fail = failure(`write the local file ${path}`);
  const old = await Deno.lstat(path).catch((thrown) =>
    thrown instanceof Deno.errors.NotFound ? undefined : fail(thrown)
  );
  const draft = old && !old.isFile ? undefined : path.replace(/[^/]*$/, `.astu-${crypto.randomUUID()}`);
  try {
    const keptMode = old?.isFile && old.mode !== null ? old.mode & 0o777 : undefined;
    using file = await Deno.open(draft ?? path, { write: true, create: true, truncate: true, mode: keptMode ?? mode })
      .catch(fail);
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) at += await file.write(chunk.subarray(at)).catch(fail);
    }
    if (draft && keptMode !== undefined) await Deno.chmod(draft, keptMode).catch(fail);
    if (draft) await Deno.rename(draft, path).catch(fail);
  } catch (error) {
    if (draft) await Deno.remove(draft).catch(() => {});
    throw error;
  }
}

function failure(doing: string): (cause: unknown) => never {
  return (cause) => {
    const denied = cause instanceof Deno.errors.PermissionDenied || cause instanceof Deno.errors.NotCapable;
    const code = denied
      ? "PERMISSION_DENIED"
      : cause instanceof Deno.errors.NotFound
      ? "FILE_NOT_FOUND"
      : "SFTP_FAILED";
    throw new AstuError(code, `cannot ${doing}: ${systemReason(cause)}`, {
      suggestion: "Check the local path.",
      cause,
    });
  };
}

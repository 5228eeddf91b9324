import { dirname } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import type { Sftp } from "../../ssh/sftp/sftp.ts";

/** Without set-user-ID and its kin, which a guest must not hand to this machine. */
const PERMISSIONS = 0o777;

/** Copies a local file or folder to exactly `to`. A link inside a folder stays a link. */
export async function uploadTree(sftp: Sftp, from: string, to: string): Promise<void> {
  const copy = async (from: string, to: string, { isSymlink, isDirectory, isFile, mode }: Deno.FileInfo) => {
    if (isSymlink) {
      if (await sftp.lstat(to).catch(() => undefined)) await sftp.remove(to);
      return await sftp.symlink(await Deno.readLink(from), to);
    }
    if (isFile) return await sftp.upload(from, to, { mode: mode! & PERMISSIONS });
    if (!isDirectory) throw notCopied(from);
    await sftp.mkdir(to, { recursive: true, mode: mode! & PERMISSIONS });
    for await (const { name } of Deno.readDir(from)) {
      await copy(`${from}/${name}`, `${to}/${name}`, await Deno.lstat(`${from}/${name}`));
    }
  };
  await locally(from, async () => {
    const info = await Deno.stat(from);
    if (info.isFile && (await sftp.stat(to).catch(() => undefined))?.isDirectory) {
      throw new AstuError("SFTP_FAILED", `${JSON.stringify(to)} is a folder in the guest`, {
        suggestion: "Give the path that the file is to have, with its name.",
      });
    }
    await sftp.mkdir(dirname(to), { recursive: true });
    await copy(from, to, info);
  });
}

/** Copies a guest's file or folder to exactly `to`. Nothing that the guest says leads outside that. */
export async function downloadTree(sftp: Sftp, from: string, to: string): Promise<void> {
  const copyFolder = async (from: string, to: string, mode: number | null): Promise<void> => {
    await Deno.mkdir(to, { recursive: true, mode: (mode ?? 0) & PERMISSIONS | 0o700 });
    for (const entry of await Array.fromAsync(sftp.readDir(from))) {
      const [source, place] = [`${from}/${entry.name}`, `${to}/${entry.name}`];
      if (/^\.{0,2}$|\//.test(entry.name)) throw notCopied(source);
      const old = await Deno.lstat(place).catch(() => undefined);
      // A link from an earlier download would be written through.
      if (old?.isSymlink || (old && entry.isSymlink)) await Deno.remove(place);
      if (entry.isSymlink) await Deno.symlink(await sftp.readLink(source), place);
      else if (entry.isDirectory) await copyFolder(source, place, entry.mode);
      else if (entry.isFile) await sftp.download(source, place);
      else throw notCopied(source);
    }
  };
  const { isDirectory, isFile, mode } = await sftp.stat(from);
  if (!isDirectory && !isFile) throw notCopied(from);
  await locally(to, async () => {
    await Deno.mkdir(dirname(to), { recursive: true });
    await (isDirectory ? copyFolder(from, to, mode) : sftp.download(from, to));
  });
}

async function locally(path: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (cause) {
    if (cause instanceof AstuError) throw cause;
    const { NotFound, PermissionDenied } = Deno.errors;
    const code = cause instanceof NotFound
      ? "FILE_NOT_FOUND"
      : cause instanceof PermissionDenied
      ? "PERMISSION_DENIED"
      : "SFTP_FAILED";
    throw new AstuError(code, `cannot copy the local ${path}: ${systemReason(cause)}`, {
      suggestion: "Check the local path.",
      cause,
    });
  }
}

function notCopied(path: string): AstuError {
  return new AstuError("SFTP_FAILED", `${JSON.stringify(path)} is not a file, a folder or a link`, {
    suggestion: "Move it away, or copy the parts beside it.",
  });
}

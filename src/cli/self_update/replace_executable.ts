import { createHash } from "node:crypto";
import { basename, dirname, join } from "node:path";
import { AstuError, systemReason } from "../../base/error.ts";
import type { Release } from "./release_list.ts";

/** A packed executable unpacks itself at its first start. */
const TRIAL_MS = 120_000;

/** Writes the new executable beside the old, and renames it into place only once it is whole, right and known to run. */
export async function replaceExecutable(
  path: string,
  release: Release,
  content: AsyncIterable<Uint8Array>,
  signal: AbortSignal,
): Promise<void> {
  const fresh = join(dirname(path), `.${basename(path)}.${crypto.randomUUID().slice(0, 8)}.new`);
  try {
    const sha256 = await write(fresh, content);
    if (sha256 !== release.sha256) {
      throw unfit(`${release.name} has the SHA-256 ${sha256}, and its list says ${release.sha256}`);
    }
    await Deno.chmod(fresh, (await Deno.stat(path)).mode! & 0o777);
    await tryOut(fresh, release, signal);
    signal.throwIfAborted();
    await Deno.rename(fresh, path);
  } catch (cause) {
    await Deno.remove(fresh).catch(() => {});
    if (cause instanceof AstuError || signal.aborted) throw cause;
    const code = cause instanceof Deno.errors.PermissionDenied ? "PERMISSION_DENIED" : "STORE_FAILED";
    throw new AstuError(code, `cannot replace ${path}: ${systemReason(cause)}`, {
      suggestion: `Nothing has changed. Run it as a user who can write to ${dirname(path)}, with room there.`,
      cause,
    });
  }
}

async function write(path: string, content: AsyncIterable<Uint8Array>): Promise<string> {
  using file = await Deno.open(path, { createNew: true, write: true, mode: 0o600 });
  const hash = createHash("sha256");
  for await (const chunk of content) {
    hash.update(chunk);
    for (let done = 0; done < chunk.length;) done += await file.write(chunk.subarray(done));
  }
  // Otherwise a power cut could leave the new name with no bytes behind it.
  await file.sync();
  return hash.digest("hex");
}

async function tryOut(path: string, { name, version }: Release, signal: AbortSignal): Promise<void> {
  const patience = AbortSignal.any([signal, AbortSignal.timeout(TRIAL_MS)]);
  const trial = new Deno.Command(path, { args: ["--version"], stdin: "null", signal: patience });
  const result = await Promise.try(() => trial.output()).catch(() => undefined);
  signal.throwIfAborted();
  if (!result?.success) throw unfit(`${name} does not run on this machine`);
  if (new TextDecoder().decode(result.stdout).trim() !== `astu ${version}`) {
    throw unfit(`${name} is not astu ${version}`);
  }
}

function unfit(message: string): AstuError {
  return new AstuError("DOWNLOAD_FAILED", message, {
    suggestion: "Nothing has changed. Try again, in case a release was just being published.",
  });
}

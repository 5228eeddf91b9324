import { sleep } from "../base/time/timer.ts";

const RETRY_MS = 50;

/** Takes a file's lock if it is free. It also excludes this process's other takers, and ends with the process. */
export function tryLockFile(path: string, kind: "exclusive" | "shared" = "exclusive"): Disposable | undefined {
  const file = Deno.openSync(path, { create: true, write: true, mode: 0o600 });
  if (!file.tryLockSync(kind === "exclusive")) return void file.close();
  const lock = new DisposableStack();
  // Closing alone would leave it locked while a child that another thread is starting still has a copy of the file.
  lock.adopt(lock.use(file), (held) => held.unlockSync());
  return lock;
}

/** Waits for a file's lock. It polls, as a blocking call could not be aborted. */
export async function takeLock(
  path: string,
  signal: AbortSignal,
  kind: "exclusive" | "shared" = "exclusive",
): Promise<Disposable> {
  for (;; await sleep(RETRY_MS, signal)) {
    signal.throwIfAborted();
    const lock = tryLockFile(path, kind);
    if (lock) return lock;
  }
}

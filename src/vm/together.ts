/** Runs `work` on every item at once. The first failure aborts the others, and is thrown once all have ended. */
export async function together<T>(
  items: Iterable<T>,
  signal: AbortSignal,
  work: (item: T, signal: AbortSignal) => Promise<unknown>,
): Promise<void> {
  const failed = new AbortController();
  const stop = AbortSignal.any([signal, failed.signal]);
  await Promise.all([...items].map((item) => work(item, stop).catch((error) => failed.abort(error))));
  failed.signal.throwIfAborted();
}

/** Enough to hide a name server's round trips, and few enough not to flood it. */
const AT_ONCE = 64;

/** Visits items in order, with a bounded number of the promises that `visit` returns pending. Others cost no await. */
export async function forEachBounded<T>(
  items: readonly T[],
  signal: AbortSignal,
  visit: (item: T, index: number) => Promise<unknown> | undefined,
): Promise<void> {
  signal.throwIfAborted();
  let next = 0;
  const work = async (): Promise<void> => {
    try {
      while (next < items.length) {
        const waiting = visit(items[next], next++);
        if (!waiting) continue;
        await waiting;
        signal.throwIfAborted();
      }
    } catch (error) {
      next = items.length;
      throw error;
    }
  };
  const workers: Promise<void>[] = [];
  while (next < items.length && workers.length < AT_ONCE) workers.push(work());
  // A lookup cannot be canceled, but it need not be waited for.
  const aborted = Promise.withResolvers<never>();
  const abort = (): void => aborted.reject(signal.reason);
  signal.addEventListener("abort", abort);
  try {
    await Promise.race([Promise.all(workers), aborted.promise]);
  } finally {
    signal.removeEventListener("abort", abort);
  }
}

/** `setTimeout` fires at once when it is given more than this. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Calls `fire` after any number of milliseconds. Returns the function that cancels it. */
export function startTimer(milliseconds: number, fire: () => void, isIdle = false): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const arm = (left: number): void => {
    timer = left > LONGEST_TIMEOUT
      ? setTimeout(() => arm(left - LONGEST_TIMEOUT), LONGEST_TIMEOUT)
      : setTimeout(fire, left);
    if (isIdle) Deno.unrefTimer(timer);
  };
  arm(milliseconds);
  return () => clearTimeout(timer);
}

/** The same for a timer that does not keep the program alive. */
export function startIdleTimer(milliseconds: number, fire: () => void): () => void {
  return startTimer(milliseconds, fire, true);
}

/** Waits that long, or until the signal aborts. It never rejects. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = startTimer(milliseconds, wake);
    signal?.addEventListener("abort", wake);
  });
}

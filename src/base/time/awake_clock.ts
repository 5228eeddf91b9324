import { startTimer } from "./timer.ts";

const TICK_MS = 200;
/** Between two ticks this far apart, the process was stopped or could read nothing. */
const GAP_MS = 600;

let awakeMs = 0;
let seenAt = 0;
let deadlines = 0;
let ticker: ReturnType<typeof setInterval> | undefined;

/**
 * Milliseconds for which this process has been able to listen. It stands still during Ctrl-Z, when answers go unread
 * and commands are held up by output that nobody takes. It is only good while a deadline is running.
 */
export function awakeNow(): number {
  const now = performance.now();
  if (now - seenAt < GAP_MS) awakeMs += now - seenAt;
  seenAt = now;
  return awakeMs;
}

/** As `startTimer`, on the clock of `awakeNow`. So what arrived in time is taken before anything is judged late. */
export function startDeadline(milliseconds: number, expire: () => void): () => void {
  const due = awakeNow() + milliseconds;
  let running = true;
  const stop = (): void => {
    cancelTimer();
    if (running && --deadlines === 0) clearInterval(ticker);
    running = false;
  };
  const check = (): void => {
    const left = due - awakeNow();
    if (left > 0) return void (cancelTimer = startTimer(Math.ceil(left), check));
    stop();
    expire();
  };
  if (deadlines++ === 0) ticker = setInterval(awakeNow, TICK_MS);
  let cancelTimer = startTimer(milliseconds, check);
  return stop;
}

/** What `work` gives, or nothing once the time is up or `cutShort` aborts. Its signal says that nobody waits for it. */
export async function within<T>(
  milliseconds: number,
  work: (over: AbortSignal) => Promise<T>,
  cutShort?: AbortSignal,
): Promise<T | undefined> {
  if (cutShort?.aborted) return undefined;
  const over = new AbortController();
  const late = Promise.withResolvers<undefined>();
  const giveUp = (): void => late.resolve(undefined);
  const cancel = startDeadline(milliseconds, giveUp);
  cutShort?.addEventListener("abort", giveUp);
  try {
    return await Promise.race([work(over.signal), late.promise]);
  } finally {
    cancel();
    cutShort?.removeEventListener("abort", giveUp);
    over.abort();
  }
}

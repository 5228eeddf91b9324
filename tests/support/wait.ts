import { setTimeout as sleep } from "node:timers/promises";

export interface WaitOptions {
  timeoutMs?: number;
  /** Says, on failure, what was awaited and what was there instead. */
  describe?: () => string | Promise<string>;
}

type Falsy = false | 0 | "" | null | undefined;

/** Polls until `condition` gives something truthy, and gives that. The default bound allows for a loaded machine. */
export async function until<T>(
  condition: () => T | Falsy | Promise<T | Falsy>,
  { timeoutMs = 30_000, describe = () => String(condition) }: WaitOptions = {},
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  while (true) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`waited ${timeoutMs} ms for ${await describe()}`);
    await sleep(20);
  }
}

/** Runs cases that mostly wait side by side. All have ended before it throws, so that none outlives its test. */
export async function together<T>(cases: readonly T[], run: (one: T) => Promise<void>): Promise<void> {
  for (const [at, result] of (await Promise.allSettled(cases.map(run))).entries()) {
    if (result.status === "rejected") throw new Error(`case ${JSON.stringify(cases[at])}`, { cause: result.reason });
  }
}

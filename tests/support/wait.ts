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

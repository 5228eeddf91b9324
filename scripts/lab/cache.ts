import { fromRoot } from "../root.ts";

/** A path in the folder where set-up keeps what it has downloaded. */
export function fromCache(...parts: string[]): string {
  return fromRoot(".cache", ...parts);
}

/** Waits for any other run's set-up to end, and holds the next one off until disposed. A long step has its own lock. */
export async function lockCache(name = "lock"): Promise<Disposable> {
  await Deno.mkdir(fromCache(), { recursive: true });
  const file = await Deno.open(fromCache(name), { create: true, write: true });
  await file.lock(true);
  return file;
}

import type { Reply } from "./reply.ts";

const MAX_RETRIES = 10;
const LONGEST_WAIT_MS = 30_000;

/** How long to wait before the next try, or nothing once there have been enough. */
export function retryDelay({ retryAfter = "" }: Reply, retries: number): number | undefined {
  if (retries >= MAX_RETRIES) return undefined;
  // Date.parse makes a date of almost any digits.
  const until = retryAfter.endsWith("GMT") ? Date.parse(retryAfter) : NaN;
  const asked = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : until - Date.now();
  const wait = Number.isNaN(asked) ? Math.min(250 * 2 ** retries, 4000) : Math.max(asked, 0);
  // Tasks that were turned away together should not all come back together.
  return Math.min(wait, LONGEST_WAIT_MS) * (1 + Math.random() / 4);
}

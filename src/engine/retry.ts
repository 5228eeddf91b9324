import type { ErrorCode } from "../base/error.ts";

/** What another try may mend. A refused key is not among them: trying it again can lock an account. */
export const PASSING: ReadonlySet<ErrorCode> = new Set([
  "CONNECTION_FAILED",
  "SSH_CONNECTION_FAILED",
  "SSH_TIMEOUT",
  "K8S_CONNECTION_FAILED",
  "TIMEOUT",
  "HOST_NOT_FOUND",
]);

/** Doubles from half a second, and is spread out so that many tasks do not all come back at once. */
export function backOff(tries: number): number {
  return Math.min(500 * 2 ** (tries - 1), 15_000) * (1 + Math.random() / 4);
}

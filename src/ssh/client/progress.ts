import type { Queue } from "../keys/identity.ts";

export type Step = "connect" | "handshake" | "auth" | "ping";

/** Follows one attempt to reach a host. */
export interface Progress {
  enter(phase: Step): void;
  readonly queue: Queue;
}

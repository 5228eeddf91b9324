import type { Queue } from "../../keys/identity.ts";

export type ConnectStep = "connect" | "handshake" | "auth" | "ping";

/** Follows one attempt to reach a host. */
export interface ConnectProgress {
  enter(phase: ConnectStep): void;
  readonly queue: Queue;
}

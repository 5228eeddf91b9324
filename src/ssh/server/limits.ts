import type { ServerLimits } from "./options.ts";

export type Limits = Required<ServerLimits>;

const DEFAULTS: Limits = {
  sessions: 50,
  sessionsPerConnection: 10,
  connectionsPerAddress: Infinity,
  pendingLogins: 100,
  failedAttempts: 6,
  negotiationTimeoutMs: 11_000,
  loginTimeoutMs: 60_000,
  idleTimeoutMs: 3 * 24 * 60 * 60 * 1000,
  unusedTimeoutMs: Infinity,
};

/** The given limits, with the defaults for the rest. */
export function readLimits(given: ServerLimits = {}): Limits {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(entries) };
}

import { AstuError } from "../../base/error.ts";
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
};

/** The given limits, with the defaults for the rest. */
export function readLimits(given: ServerLimits = {}): Limits {
  refuseUnknownNames("limits", given, Object.keys(DEFAULTS));
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (typeof value === "number" && value > 0) continue;
    throw new AstuError("USAGE", `limits.${name} is ${value}`, {
      suggestion: "Give a number above 0, or Infinity for no limit.",
    });
  }
  return { ...DEFAULTS, ...Object.fromEntries(entries) };
}

/** Deno runs a program without checking its types, and a misspelt restriction must not pass for none. */
export function refuseUnknownNames(what: string, given: object, known: readonly string[]): void {
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new AstuError("USAGE", `${what} has no option "${unknown}"`, { suggestion: `It has ${known.join(", ")}.` });
}

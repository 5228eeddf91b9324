import { invalidTarget, passwordRefusal } from "./invalid_target.ts";
import type { Login } from "./target.ts";

/** Directory accounts are `ann@corp` or `CORP\ann`. The rest is kept out because a ProxyCommand's shell sees it. */
const USER = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+-]*(?:[@\\][\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+-]*)*$/u;

/** Checks a user name. */
export function parseUser(text: string): string {
  if (text.includes(":")) throw passwordRefusal();
  if (USER.test(text)) return text;
  throw invalidTarget(
    text,
    "is not a user name",
    "A user name holds letters, digits and _, and inside it . + - @ or \\.",
  );
}

/** Reads a port. */
export function parsePort(text: string): number {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  if (port >= 1 && port <= 65535) return port;
  throw invalidTarget(text, "is not a port", "A port is one number from 1 to 65535.");
}

/** A login that has no key for what is left out, so that it can be spread into a target. */
export function loginOf(user: string | undefined, port: number | undefined): Login {
  if (user === undefined) return port === undefined ? {} : { port };
  return port === undefined ? { user } : { user, port };
}

import { AstuError } from "../base/error.ts";

const LONGEST_QUOTE = 100;

/** The refusal of some input, as in `"10.0.0.256" is not an address`. */
export function invalidTarget(text: string, problem: string, suggestion: string): AstuError {
  const shown = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
  return new AstuError("TARGET_INVALID", `"${printable(shown)}" ${problem}`, { suggestion });
}

/** Input with its control and invisible characters spelled out, so that it can neither hide nor drive a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{C}/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16)}}`);
}

/** The refusal of a password. It quotes nothing, since a password may hold any character. */
export function passwordRefusal(message = "a target holds a password"): AstuError {
  return new AstuError("TARGET_INVALID", message, {
    suggestion: "Write [user@]host[:port], with no password: others can read a command line. Use a key or the agent.",
  });
}

import type { AstuError } from "../base/error.ts";
import { canonicalAddress } from "../base/address.ts";
import { invalidTarget } from "./invalid_target.ts";

const LONGEST_NAME = 254;
const NAME = /^\w[\w-]*(?:\.[\w-]+)*\.?$/;
/** What `getaddrinfo` reads as an address: `10.1`, `0x7f.1`, `2130706433`, `10.0.0.010`. */
const NUMBERS = /^(?:0x[\da-f]*|\d+)(?:\.+(?:0x[\da-f]*|\d+))*\.*$/i;
/** A slip, or another tool's range: `10.0.0.1o`, `10.0.0.1-5`, `10.0.1-2.5`. */
const NEAR_ADDRESS = /^\d+\.\d+\.\d+\.\d[^.]*$|^[\d-]+\.[\d.-]+$/;

/** Checks a name or an address. An address comes back in canonical form, and a name as it was written. */
export function parseHost(text: string): string {
  const startsWithDigit = text[0] >= "0" && text[0] <= "9";
  if (startsWithDigit || text.includes(":")) {
    const address = canonicalAddress(text);
    if (address !== undefined) return address;
    if (text.includes(":") || NUMBERS.test(text) || NEAR_ADDRESS.test(text)) throw notAnAddress(text);
  }
  if (text.length > LONGEST_NAME || !NAME.test(text)) throw notAName(text);
  return text;
}

function notAnAddress(text: string): AstuError {
  const refuse = (suggestion: string) => invalidTarget(text, "is not an address", suggestion);
  if (text.includes(":")) return refuse("Write an IPv6 address as 2001:db8::1, or with a port as [2001:db8::1]:22.");
  if (text.includes("-")) return refuse("Write a range in brackets, as in 10.0.0.[1-5].");
  if (!/^\d+(\.\d+){3}$/.test(text)) return refuse("Write an IPv4 address as four decimal parts, as in 10.0.0.1.");
  if (!/(^|\.)0\d/.test(text)) return refuse("Each part of an IPv4 address is 0 to 255.");
  return invalidTarget(text, "is an ambiguous address", "Drop the leading zeros: some programs read them as octal.");
}

function notAName(text: string): AstuError {
  if (text.startsWith("-")) return invalidTarget(text, "starts with -", "A host cannot. Is a flag's value missing?");
  if (/[*?]/.test(text)) {
    return invalidTarget(text, "holds a wildcard", "A wildcard stands alone, as in 'web*'. Give a user with -l.");
  }
  const refuse = (suggestion: string) => invalidTarget(text, "is not a host name", suggestion);
  if (text.length > LONGEST_NAME) return refuse("A name has at most 253 characters.");
  if (/^[\w.-]*$/.test(text)) return refuse("No part of a name can be empty.");
  if (/^[\p{L}\p{M}\w.-]+$/u.test(text)) return refuse("Write an international name in its xn-- form.");
  return refuse("A name holds only letters, digits, dots, hyphens and underscores.");
}

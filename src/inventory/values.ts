import { canonicalAddress } from "../base/address.ts";
import { parseHost } from "../targets/host.ts";
import { invalidTarget, passwordRefusal } from "../targets/invalid_target.ts";
import { expandRange, parseRange } from "../targets/range.ts";

/** Whether it has a range, and not just the brackets of an IPv6 address. */
export function hasRange(text: string): boolean {
  return /\[\s*\d[^\]]*\]/.test(text) && canonicalAddress(/\[(.*:.*)\]/.exec(text)?.[1] ?? "") === undefined;
}

/** All that a range spells, if there is room for that many. */
export function spellRange(text: string, room: number): string[] {
  const range = parseRange(text);
  if (range.size <= room) return expandRange(range);
  throw invalidTarget(text, "takes the inventory past the limit of 1,048,576 hosts", "Narrow the range.");
}

/** Checks a host's name. */
export function parseName(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  if (text.includes("\ufffd")) throw invalidTarget(text, "has bytes that are not text", "Save the file as UTF-8.");
  // Joiners are part of the spelling of some scripts, and of emoji.
  if (/\p{C}/u.test(text.replace(/(?<=[^ -~])[\u200c\u200d](?=[^ -~])/g, ""))) {
    throw invalidTarget(text, "holds a control or invisible character", "Take it out.");
  }
  return text.normalize();
}

/** Checks a tag or a group. `tags: a, b` is one value to YAML, and was not meant as one. */
export function parseLabel(text: string): string {
  if (text.includes(",")) throw invalidTarget(text, "holds a comma", "Write a list in brackets, as in [core, edge].");
  return parseName(text);
}

/** Checks an address or a DNS name, and tells where a user or port belongs that was written into it. */
export function parseAddress(text: string): string {
  if (!/[:@]/.test(text)) return parseHost(text);
  if (/:.*@/.test(text)) throw passwordRefusal("it holds a password or a URI");
  if (text.includes("@") || /^([^:]*|\[.*\]):\d+$/.test(text)) {
    throw invalidTarget(text, "is more than an address", "Give the user as ssh_user, and the port as port.");
  }
  return parseHost(text.replace(/^\[(.*:.*)\]$/, "$1"));
}

/** Reads a switch, in the spellings of YAML 1.1 too. */
export function parseSwitch(text: string): boolean {
  if (/^(true|yes|on)$/i.test(text)) return true;
  if (/^(false|no|off)$/i.test(text)) return false;
  throw invalidTarget(text, "is neither true nor false", "Write true or false.");
}

/** Checks the name of a package to hold. */
export function parsePackage(text: string): string {
  if (/^[\w*][\w*+.-]*$/.test(text)) return text;
  throw invalidTarget(text, "is not the name of a package", "Write one name, as in nginx or 'kernel*'.");
}

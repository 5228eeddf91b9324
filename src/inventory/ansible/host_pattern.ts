import { canonicalAddress } from "../../base/address.ts";
import { DEFAULT_MAX_TARGETS } from "../../targets/size.ts";
import { faultAt, type FilePlace } from "./place.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
const LONGEST_PATTERN = 1024;
const RANGE = /\[([^\[\]]*)\]/;
const LABEL = /^[\p{L}\p{N}_](?:[\p{L}\p{N}_-]*[\p{L}\p{N}])?$|^[\p{L}\p{N}]$/u;

interface Range {
  readonly count: number;
  at(index: number): string;
}

/** The hosts that `web[01:20:2].example:2222` or `[2001:db8::1]:22` stands for, and their port. */
export function expandHostPattern(pattern: string, place: FilePlace): { names: string[]; port?: string } {
  if (pattern === "" || pattern.length > LONGEST_PATTERN) {
    throw faultAt(place, "a host's name is empty or far too long", "Check that this file is an inventory.");
  }
  if (!/[:\[]/.test(pattern)) return { names: [pattern] };
  const [host, port] = splitPort(pattern);
  const parts = host.split(RANGE).map((part, index): Range => {
    if (index % 2 === 1) return parseRange(part, place);
    if (part.includes("[")) throw faultAt(place, `a bracket in ${host} is not closed`, "Write [web] or web[1:9].");
    return { count: 1, at: () => part };
  });
  if (parts.reduce((product, { count }) => product * count, 1) > DEFAULT_MAX_TARGETS) {
    throw faultAt(place, `${host} stands for more than 1,048,576 hosts`, "Narrow the range.", "LIMIT_EXCEEDED");
  }
  const names = parts.reduce(
    (heads, { count, at }) => heads.flatMap((head) => Array.from({ length: count }, (_, index) => head + at(index))),
    [""],
  );
  return { names, port };
}

/** As in Ansible, what follows a colon is a port only if what precedes it looks like a host. */
function splitPort(pattern: string): [host: string, port?: string] {
  const match = /^\[(.+)\]:(\d+)$/.exec(pattern) ?? /^((?:[^:\[\]]|\[[^\]]*\])*):(\d+)$/.exec(pattern);
  if (!match) return [pattern];
  const sample = match[1].replace(/\[(?:[a-z]:[a-z]|\d+:\d+)(?::\d+)?\]/gi, "1");
  const isHost = canonicalAddress(sample) !== undefined || sample.split(".").every((label) => LABEL.test(label));
  return isHost ? [match[1], match[2]] : [pattern];
}

function parseRange(text: string, place: FilePlace): Range {
  const refuse = (problem: string, suggestion: string) => faultAt(place, `[${text}] ${problem}`, suggestion);
  const match = /^(?:(\d{0,15}):(\d{1,15})|([a-z]):([a-z]))(?::(\d{1,15}))?$/i.exec(text);
  if (!match) {
    throw refuse(
      "is not a range",
      "Write a range as [1:9], [01:20:2] or [a:f]. A section's name stands alone on its line, or before a # comment.",
    );
  }
  const [, from, to, fromLetter, toLetter, stride = "1"] = match;
  const [first, last] = fromLetter ? [LETTERS.indexOf(fromLetter), LETTERS.indexOf(toLetter)] : [+from, +to];
  const step = Number(stride);
  if (first > last || step === 0) throw refuse("holds no host", "A range goes upwards, in steps of 1 or more.");
  const count = Math.floor((last - first) / step) + 1;
  if (fromLetter) return { count, at: (index) => LETTERS[first + index * step] };
  const width = /^0\d/.test(from) ? from.length : 0;
  if (width > 0 && to.length !== width) throw refuse("has ends of unequal width", "Pad both alike, as in [001:100].");
  return { count, at: (index) => String(first + index * step).padStart(width, "0") };
}

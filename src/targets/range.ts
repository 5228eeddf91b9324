import { AstuError } from "../base/error.ts";
import { invalidTarget } from "./invalid_target.ts";

interface Span {
  readonly first: number;
  readonly last: number;
  readonly step: number;
  /** What to pad to with zeros. */
  readonly width: number;
  /** Stands in place of numbers. */
  readonly word?: string;
}

/** A host with ranges in it, such as `r[1-2]n[01-40]`: texts, with a list of spans between each two. */
export interface HostRange {
  readonly texts: readonly string[];
  readonly lists: readonly (readonly Span[])[];
  /** How many hosts it spells, known before any is made. */
  readonly size: number;
}

/** Reads the ranges in a host, in the grammar of ClusterShell's `nodeset`. Pods' names may list words too. */
export function parseRange(host: string, withWords = false): HostRange {
  const pieces = host.split(/\[([^[\]]*)\]/);
  const texts = pieces.filter((_, index) => index % 2 === 0);
  if (texts.some((text) => /[[\]]/.test(text))) {
    throw invalidTarget(host, "has unbalanced brackets", "Close each [ before the next, as in r[1-2]n[1-4].");
  }
  if (texts.slice(1, -1).some((text) => /^\d*$/.test(text))) {
    throw invalidTarget(host, "has two ranges in one number", "Write the number as one range, as in n[10-29].");
  }
  const lists = pieces.filter((_, index) => index % 2 === 1).map((list, index) =>
    list.split(",").map((span) => span.trim()).map((span) =>
      withWords && /^\d*[a-z][a-z\d]*$/.test(span)
        ? { first: 0, last: 0, step: 1, width: 0, word: span }
        : parseSpan(span, host, /\d$/.test(texts[index]))
    )
  );
  return { texts, lists, size: lists.reduce((size, spans) => size * count(spans), 1) };
}

/** The first host that a range spells. */
export function firstHost({ texts, lists }: HostRange): string {
  return lists.reduce((host, [span], index) => host + spell(span.first, span) + texts[index + 1], texts[0]);
}

/** Every host that a range spells, in the order written. The caller has checked its size. */
export function expandRange({ texts, lists }: HostRange): string[] {
  let hosts = [texts[0]];
  lists.forEach((spans, index) => {
    const longer = new Array<string>(hosts.length * count(spans));
    let next = 0;
    for (const host of hosts) {
      for (const span of spans) {
        for (let value = span.first; value <= span.last; value += span.step) {
          longer[next++] = host + spell(value, span) + texts[index + 1];
        }
      }
    }
    hosts = longer;
  });
  return hosts;
}

function count(spans: readonly Span[]): number {
  return spans.reduce((sum, { first, last, step }) => sum + Math.floor((last - first) / step) + 1, 0);
}

function spell(value: number, { width, word }: Span): string {
  return word ?? String(value).padStart(width, "0");
}

function parseSpan(text: string, host: string, followsDigit: boolean): Span {
  const match = /^(\d+)(?:\s*-\s*(\d+)(?:\s*\/\s*(\d+))?)?$/.exec(text);
  if (!match) {
    const problem = text === "" ? "has an empty range" : "has a malformed range";
    throw invalidTarget(host, problem, "A range holds numbers, as in [1-9], [01-12], [1,4-5] or [1-10/3].");
  }
  const [, from, to = from, by = "1"] = match;
  const [first, last, step] = [Number(from), Number(to), Number(by)];
  if (first > last) throw invalidTarget(host, "has a descending range", `Write it as [${to}-${from}].`);
  if (step === 0) throw invalidTarget(host, "has a step of zero", "A step is 1 or more, as in [1-10/3].");
  if (!Number.isSafeInteger(last)) {
    const { message } = invalidTarget(host, `has a number past the limit of ${Number.MAX_SAFE_INTEGER}`, "");
    throw new AstuError("LIMIT_EXCEEDED", message, { suggestion: "Put the leading digits before the bracket." });
  }
  const padded = /^0\d/.test(from) || /^0\d/.test(to);
  if (from.length !== to.length) {
    if (padded) throw invalidTarget(host, "has padded bounds of unequal width", "Pad both alike, as in [001-100].");
    // For n1[8-11], a shell gives n18 n19 n110 n111, and nodeset all 94 hosts from n18 to n111.
    if (followsDigit) {
      throw invalidTarget(host, "is an ambiguous range", "Put the whole number inside the brackets, as in n[18-21].");
    }
  }
  return { first, last, step, width: padded ? from.length : 0 };
}

/** For each item that a bracket lists singly, as the 7 of `[1-3,7]`: which of the range's hosts, in order, have it. */
export function bySingleItem<T>({ lists, size }: HostRange, hosts: readonly T[]): T[][] {
  let run = size;
  return lists.flatMap((spans) => {
    const items = count(spans);
    const groups = new Map<number, T[]>();
    let at = 0;
    for (const span of spans) {
      if (span.first === span.last) groups.set(at, []);
      at += count([span]);
    }
    run /= items;
    hosts.forEach((host, index) => groups.get(Math.floor(index / run) % items)?.push(host));
    return [...groups.values()];
  });
}

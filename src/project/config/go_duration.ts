const UNIT_MS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  "\u00b5s": 1e-3,
  "\u03bcs": 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};

/** Go counts nanoseconds in 63 bits. */
const LONGEST_MS = 2 ** 63 / 1e6;

/** The milliseconds of what Go's time.ParseDuration accepts, such as `90s`, `-1.5h` or `0`. Nothing for other text. */
export function parseGoDuration(text: string): number | undefined {
  const body = text.replace(/^[+-]/, "");
  if (body === "0") return 0;
  const part = /(\d+(?:\.\d*)?|\.\d+)(ns|[u\u00b5\u03bc]s|ms|s|m|h)/y;
  let total = 0;
  do {
    const match = part.exec(body);
    if (!match) return undefined;
    total += Number(match[1]) * UNIT_MS[match[2]];
  } while (part.lastIndex < body.length);
  if (total > LONGEST_MS) return undefined;
  return text.startsWith("-") && total > 0 ? -total : total;
}

import { AstuError } from "../error.ts";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
];

/** Reads `500ms`, `1m30s`, `1h 30m`, `2 days` or a bare number of seconds, as milliseconds. */
export function parseDuration(text: string): number {
  const trimmed = text.trim();
  const milliseconds = /^(\d+(\.\d+)?|\.\d+)$/.test(trimmed) ? Number(trimmed) * SECOND : sumOfParts(trimmed);
  if (Number.isFinite(milliseconds)) return milliseconds;
  throw new AstuError("USAGE", `"${text}" is not a duration`, {
    suggestion: "Write it as 500ms, 30s, 1m30s, 2h, '2 days' or 4w. A bare number means seconds.",
  });
}

function sumOfParts(text: string): number {
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*/iy;
  let total = 0;
  do {
    const match = part.exec(text);
    // Elsewhere a capital M means months, and reading it as minutes would make `gc --before 6M` delete everything.
    if (!match || match[2] === "M") return NaN;
    const unit = UNITS.find(([spelling]) => spelling.test(match[2].toLowerCase()));
    if (!unit) return NaN;
    total += Number(match[1]) * unit[1];
  } while (part.lastIndex < text.length);
  return total;
}

/** Milliseconds as a person would say them: `0.4ms`, `300ms`, `1.5s`, `1m30s`, `2h5m`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 9.95) return `${Number(milliseconds.toFixed(1))}ms`;
  if (milliseconds < 999.5) return `${Math.round(milliseconds)}ms`;
  if (milliseconds < MINUTE - 5) return `${Number((milliseconds / SECOND).toFixed(2))}s`;
  let rest = Math.round(milliseconds / SECOND) * SECOND;
  let text = "";
  for (const [unit, length] of [["d", DAY], ["h", HOUR], ["m", MINUTE], ["s", SECOND]] as const) {
    if (rest >= length) text += `${Math.floor(rest / length)}${unit}`;
    rest %= length;
  }
  return text;
}

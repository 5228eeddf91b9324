/** Lines by their place. An array is one. */
export interface LineList {
  readonly length: number;
  at(index: number): string | undefined;
}

/** Each with its line end, and cut out only when it is asked for: a million strings take many times their text. */
export function lineListOf(text: string): LineList {
  const endAfter = (start: number): number => text.indexOf("\n", start) + 1 || text.length;
  let length = 0;
  for (let start = 0; start < text.length; start = endAfter(start)) length++;
  const starts = new Uint32Array(length + 1);
  for (let index = 0; index < length; index++) starts[index + 1] = endAfter(starts[index]);
  return { length, at: (index) => index < length ? text.slice(starts[index], starts[index + 1]) : undefined };
}

export function lineRange(lines: LineList, from = 0, to = Infinity): string[] {
  return Array.from({ length: Math.min(to, lines.length) - from }, (_, index) => lines.at(from + index)!);
}

/** `1 target`, `56 targets`. Digits are not grouped, so that a count can be pasted into a flag. */
export function plural(count: number, noun: string, many = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : many}`;
}

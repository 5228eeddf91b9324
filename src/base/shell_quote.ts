/** One word of a POSIX shell that means exactly `text`. */
export function shellQuote(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) && !/^\w+=/.test(text) ? text : singleQuote(text);
}

/** `text` in single quotes, whether it needs them or not. */
export function singleQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** One word of a POSIX shell that means exactly `text`. */
export function shellQuote(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) && !/^\w+=/.test(text) ? text : singleQuote(text);
}

/** `text` in single quotes, whether it needs them or not. */
export function singleQuote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/**
 * `text` in single quotes, for an account's own shell. Inside them fish reads backslashes and csh reads `!`, so those go
 * outside. csh has no way to quote a line end that the others read alike, so `text` must hold none.
 */
export function portableQuote(text: string): string {
  return `'${text.replace(/['\\!]/g, "'\\$&'")}'`;
}

/** The same, with no quotes where no shell needs them. */
export function portableWord(text: string): string {
  return /^[\w@+:,./-]+$/.test(text) ? text : portableQuote(text);
}

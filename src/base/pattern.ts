/** Whether `text` matches a pattern in which `*` is any run of characters and `?` is any one. */
export function matchesPattern(text: string, pattern: string): boolean {
  // Only the last star is ever retried, so no pattern takes exponential time, as a regular expression could.
  let at = 0;
  let next = 0;
  let star = -1;
  let starAt = 0;
  while (at < text.length) {
    if (pattern[next] === "*") {
      star = next++;
      starAt = at;
    } else if (pattern[next] === "?" || pattern[next] === text[at]) {
      next++;
      at++;
    } else if (star >= 0) {
      next = star + 1;
      at = ++starAt;
    } else return false;
  }
  while (pattern[next] === "*") next++;
  return next === pattern.length;
}

/** Whether some pattern matches, and none that starts with `!` does. */
export function matchesList(text: string, patterns: readonly string[]): boolean {
  let matched = false;
  for (const pattern of patterns) {
    if (pattern[0] !== "!") matched ||= matchesPattern(text, pattern);
    else if (matchesPattern(text, pattern.slice(1))) return false;
  }
  return matched;
}

/** Whether a pattern matches nothing but its own text. */
export function isLiteral(pattern: string): boolean {
  return !/^!|[*?]/.test(pattern);
}

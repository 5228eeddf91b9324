export const WILDCARD = /[*?[]/;
const TOKEN = /\\.|\*\*+|\[[!^]?\]?(?:\[:\w+:\]|\\.|[^\]])*\]|[^\w/]/gsu;

/** Matches what an rsync pattern names, whatever its type. A path starts with a slash, and ends with none. */
export function nameTest(pattern: string): RegExp {
  const name = withoutFolderMark(pattern);
  const source = !WILDCARD.test(pattern) ? literal(name) : name.replace(TOKEN, (token) => {
    if (token.startsWith("**")) return ".*";
    if (token === "*" || token === "?") return token === "*" ? "[^/]*" : "[^/]";
    if (token.startsWith("[") && token.length > 1) return bracket(token);
    return literal(token.replace(/^\\(?=.)/s, ""));
  });
  return new RegExp(`${name.startsWith("/") ? "^" : name.startsWith("**") ? "" : "/"}${source}$`, "su");
}

/** A pattern for folders alone, as one for any type. Any other is unchanged. */
export function withoutFolderMark(pattern: string): string {
  return pattern.replace(/(?<=.)\/(\*\*\*)?$/s, "");
}

/** The pattern for one path from the top, and no other. rsync sees escapes only beside a wildcard. */
export function exactPattern(path: string): string {
  return `/${WILDCARD.test(path) ? path.replace(/[*?[\\]/g, "\\$&") : path}`;
}

function literal(text: string): string {
  return text.replace(/[^\w/]/gsu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** One with a named class stands for any character. */
function bracket(token: string): string {
  if (token.includes("[:")) return "[^/]";
  const [, not, body] = /^\[([!^]?)(.*)\]$/s.exec(token)!;
  const parts = Array.from(
    body.matchAll(/\\?(.)(?:-\\?(.))?/gsu),
    ([, from, to]) => to === undefined || to < from ? literal(from) : `${literal(from)}-${literal(to)}`,
  );
  return `[${not ? "^/" : ""}${parts.join("")}]`;
}

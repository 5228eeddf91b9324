import { AstuError } from "../../base/error.ts";
import { printable } from "../../targets/invalid_target.ts";

/** What Python spells in another way. JavaScript would read most of these as plain text. */
const PYTHON: Readonly<Record<string, string>> = {
  "\\A": "^",
  "\\Z": "$",
  "\\z": "$",
  "(?P<": "(?<",
  "{,": "{0,",
  "[]": "[\\]",
  "[^]": "[^\\]",
};

/** A regular expression of Python's. `anchor` goes before the whole of it. */
export function pythonRegExp(source: string, anchor = ""): RegExp {
  const [, flags = "", body] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(source)!;
  const translated = body.replace(/\\.|\(\?P<|\{,(?=\d*\})|\[\^?\]/gs, (mark) => PYTHON[mark] ?? mark);
  return compile(`${anchor}(?:${translated})`, flags, source);
}

/** A pattern of Python's `fnmatch`, in which `*` and `?` match dots and slashes too. */
export function globRegExp(glob: string): RegExp {
  const source = glob.replace(/\[(!?)(\]?[^\]]*)\]|\*+|\W/g, (mark, not?: string, set?: string) => {
    if (set) return `[${not ? "^" : ""}${set.replace(/[\\\]^]/g, "\\$&")}]`;
    return mark[0] === "*" ? ".*" : mark === "?" ? "." : mark.replace(/[^]/g, "\\$&");
  });
  return compile(`^${source}$`, "s", glob);
}

function compile(source: string, flags: string, written: string): RegExp {
  try {
    return new RegExp(source, flags);
  } catch (cause) {
    throw new AstuError("TARGET_INVALID", `"${printable(written)}" is not a pattern that astu can read`, {
      suggestion: "Check its brackets and ranges. A comma or a colon ends a pattern, even a regular expression.",
      cause,
    });
  }
}

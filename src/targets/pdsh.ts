import { wordsOf } from "./expression.ts";
import { encodePath } from "./percent.ts";

/** A value of `-T` or `-x`, with pdsh's forms in astu's. */
export interface PdshList {
  readonly rest: string;
  /** What `-host` and `-^file` leave out. */
  readonly excluded: string[];
  /** The paths after `^`. */
  readonly files: string[];
}

/** Reads `^file`, `-host` and `-^file` where they start an item of a list. Anywhere else `^` is an operator. */
export function readPdshList(text: string): PdshList {
  const list = { rest: "", excluded: [] as string[], files: [] as string[] };
  let done = 0;
  for (const [start, end] of /(?:^|,)[-^]/.test(text) ? wordsOf(text) : []) {
    const caret = /(?:^|,)(-?\^)$/.exec(text.slice(Math.max(start - 3, 0), start))?.[1];
    const from = start - (caret?.length ?? 0);
    if (from > 0 && text[from - 1] !== ",") continue;
    const excludes = caret ? caret === "-^" : /^-[^-]/.test(text.slice(start, end));
    // In `a,-b&c`, the `&` could go with either side.
    if (excludes ? end < text.length && text[end] !== "," : !caret) continue;
    const word = text.slice(caret ? start : start + 1, end);
    if (caret) list.files.push(word);
    const spelled = caret ? `file:${encodePath(word)}` : word;
    if (excludes) list.excluded.push(spelled);
    list.rest += text.slice(done, from) + (excludes ? "" : spelled);
    done = end;
  }
  return { ...list, rest: list.rest + text.slice(done) };
}

import { ifReadable } from "../base/files.ts";
import { encodePath, percentDecode } from "../targets/percent.ts";

const SEPARATOR = /[\s,;!&^"'[\]]/;
const PATH_START = /(?<=^|[\s,;!&^"'])(?:ansible|exec|file):(?:\/\/)?/gi;
/** Linux's PATH_MAX. */
const LONGEST_PATH = 4096;

/**
 * Escapes what would cut the path of an `ansible:`, `exec:` or `file:` target into several words, where the whole of it exists.
 * A relative path starts at `folder`, which is empty or ends in a slash.
 */
export function escapeSpacedPaths(text: string, folder: string, home = "~"): string {
  let escaped = "";
  let done = 0;
  for (const { 0: scheme, index } of text.matchAll(PATH_START)) {
    if (index < done) continue;
    const start = index + scheme.length;
    const [rest] = /^[^?\r\n]*/.exec(text.slice(start, start + LONGEST_PATH))!;
    for (let end = rest.length, first = rest.search(SEPARATOR); first >= 0 && end > first; end--) {
      if (end < rest.length && !SEPARATOR.test(rest[end])) continue;
      const path = percentDecode(rest.slice(0, end));
      if (!ifReadable(() => Deno.lstatSync(/^~?\//.test(path) ? path.replace(/^~/, () => home) : folder + path))) {
        continue;
      }
      escaped += text.slice(done, start) + encodePath(path);
      done = start + end;
      break;
    }
  }
  return escaped + text.slice(done);
}

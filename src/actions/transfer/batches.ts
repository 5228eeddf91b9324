import { shellQuote } from "../../base/shell/shell_quote.ts";

/** In UTF-16 units. It keeps a command line far below the limit of any system. */
const LONGEST = 16_000;

/** Items in order, in groups whose paths fit on one command line. */
export function batches<T>(items: readonly T[], pathOf: (item: T) => string): T[][] {
  const groups: T[][] = [];
  let length = Infinity;
  for (const item of items) {
    const added = pathOf(item).length + 8;
    if ((length += added) > LONGEST) {
      groups.push([]);
      length = added;
    }
    groups.at(-1)!.push(item);
  }
  return groups;
}

/** Lines that run `command` on all these paths, with few processes. */
export function forAll(command: string, paths: readonly string[], after = ""): string[] {
  return batches(paths, (path) => path).map((group) => `${command} ${group.map(shellQuote).join(" ")}${after}`);
}

/** Commands that print the SHA-256 of each path in order. The programs differ in how they print an odd name. */
export function sumsOf(paths: readonly string[]): string[] {
  return batches(paths, (path) => path).flatMap((group) => {
    const odd = group.some((path) => /[\p{Cc}\\]/u.test(path));
    return odd ? group.map((path) => `sums <${shellQuote(path)}`) : forAll("sums", group);
  });
}

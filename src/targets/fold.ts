import { kindOfWord } from "./kind_of.ts";

/** A label whose host may fold: a scheme and user, the host, and a port. IPv6, blocks and files never match. */
const FOLDABLE = /^((?:[a-z]+:\/\/)?(?:[^/:]*@)?)([\w.=-]+)(:\d+)?$/i;
/** A longer run of digits does not fit in a number, and stays text. */
const NUMBER = /(?<!\d)(\d{1,15})(?!\d)/;

/** Labels that differ only in their hosts' numbers: the texts that they share, and each label's numbers. */
interface Family {
  readonly texts: readonly string[];
  readonly rows: string[][];
  /** What differs is one word, which need not be a number. */
  readonly words?: boolean;
}

/** Labels, short forms or URIs as one line that `-T` expands to exactly the same set: `web[01-10],10.0.[1-2].7`. */
export function foldTargets(labels: Iterable<string>): string {
  return foldParts(labels).join(",");
}

/** The comma-separated parts of `foldTargets`. Families of hosts come in the order first seen, and Ansible's last. */
export function foldParts(labels: Iterable<string>): string[] {
  const families = new Map<string, Family>();
  let last: Family | undefined;
  for (const label of new Set(labels)) {
    // Most labels are like the one before, and need not be taken apart.
    const number = last && onlyNumber(label, last.texts);
    if (number) {
      last!.rows.push([number]);
      continue;
    }
    const kind = kindOfWord(label);
    const parts = kind?.folds?.exec(label);
    if (parts && kind!.foldsWords) {
      const texts = [parts[1], parts[3] ?? ""];
      const key = texts.join("\0");
      families.set(key, last = families.get(key) ?? { texts, rows: [], words: true });
      last.rows.push([parts[2]]);
      continue;
    }
    const [, before = label, host = "", after = ""] = parts ?? FOLDABLE.exec(label) ?? [];
    const pieces = host.split(NUMBER);
    const texts = [before + pieces[0]];
    const numbers: string[] = [];
    for (let index = 1; index < pieces.length; index += 2) {
      numbers.push(pieces[index]);
      texts.push(pieces[index + 1]);
    }
    texts[texts.length - 1] += after;
    const key = texts.join("\0");
    last = families.get(key);
    if (last) last.rows.push(numbers);
    else families.set(key, last = { texts, rows: [numbers] });
  }
  const parts = [...families.values()].flatMap(foldFamily);
  // A bare name after a query would be read as more of it.
  return [...parts.filter((part) => !part.includes("?")), ...parts.filter((part) => part.includes("?"))];
}

/** The number between these two texts, if that is all that the label is. */
function onlyNumber(label: string, texts: readonly string[]): string | undefined {
  if (texts.length !== 2 || !label.startsWith(texts[0]) || !label.endsWith(texts[1])) return undefined;
  const middle = label.slice(texts[0].length, label.length - texts[1].length);
  return /^\d{1,15}$/.test(middle) ? middle : undefined;
}

/** Rows merge only where they agree in every other column, so a product never holds a host that was not given. */
function foldFamily({ texts, rows, words }: Family): string[] {
  if (words && rows.length > 1 && rows.some(([word]) => /\D/.test(word))) return [texts.join(`[${rows.join()}]`)];
  for (let column = texts.length - 2; column >= 0 && rows.length > 1; column--) {
    const groups = new Map<string, { row: string[]; numbers: string[] }>();
    for (const row of rows) {
      const number = row[column];
      row[column] = "";
      const key = row.join(" ");
      const group = groups.get(key);
      if (group) group.numbers.push(number);
      else groups.set(key, { row, numbers: [number] });
    }
    rows = Array.from(groups.values(), ({ row, numbers }) => row.with(column, foldNumbers(numbers)));
  }
  return rows.map((row) => row.reduce((text, number, index) => text + number + texts[index + 1], texts[0]));
}

function foldNumbers(numbers: string[]): string {
  if (numbers.length === 1) return numbers[0];
  numbers.sort((a, b) => a.length - b.length || (a < b ? -1 : 1));
  const spans: string[] = [];
  for (let start = 0, end = 0; start < numbers.length; start = ++end) {
    while (end + 1 < numbers.length && continues(numbers[start], numbers[end], numbers[end + 1])) end++;
    spans.push(start === end ? numbers[start] : `${numbers[start]}-${numbers[end]}`);
  }
  return `[${spans.join(",")}]`;
}

/** A span may grow wider, as 9 to 10 does, only if nothing in it is padded. */
function continues(first: string, last: string, next: string): boolean {
  if (Number(next) !== Number(last) + 1) return false;
  return next.length === last.length || !(isPadded(first) || isPadded(next));
}

function isPadded(number: string): boolean {
  return number.length > 1 && number[0] === "0";
}

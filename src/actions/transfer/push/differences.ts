import { Buffer, isUtf8 } from "node:buffer";
import { structuredPatch } from "diff";
import { redact } from "../../../base/redact.ts";
import { shellQuote } from "../../../base/shell/shell_quote.ts";
import { type DialogueSteps, said } from "../dialogue.ts";
import { shownName } from "../options.ts";
import { isOwnedAs, modeFor, type Overrides } from "./attributes.ts";
import type { SurveyedItem } from "./survey.ts";

const LARGEST_SHOWN = 2 ** 20;
/** Finding a diff takes the square of its length. */
const LONGEST_DIFF = 2000;
const octal = (mode: number): string => mode.toString(8).padStart(3, "0");

/** What a push would do to these items, in words that do not depend on the target. `mask` hides known secrets. */
export function* differences(
  items: readonly SurveyedItem[],
  overrides: Overrides,
  mask: (text: string) => string,
): DialogueSteps<string> {
  const lines: string[] = [];
  for (const item of items) {
    const { entry, found, same, isLink } = item;
    const name = shownName((item.name || ".") + (entry.kind === "folder" ? "/" : ""));
    const mode = modeFor(item, overrides);
    if (!same) {
      const what = entry.kind === "link" ? `a link to ${shownName(entry.content)}` : `mode ${octal(mode)}`;
      lines.push(
        found && entry.kind === "file"
          ? `change ${name}`
          : `${found || isLink ? "replace" : "create"} ${name}: ${what}`,
      );
      if (entry.kind === "file") lines.push(...yield* contentLines(item, mask));
    }
    if (found && found.mode !== mode) lines.push(`mode ${name}: ${octal(found.mode)} to ${octal(mode)}`);
    if (found && !isOwnedAs(found, overrides)) lines.push(`owner ${name}: ${found.ownerNames} to ${overrides.owner}`);
  }
  return `${lines.join("\n") || "unchanged"}\n`;
}

function* contentLines({ entry, found, path }: SurveyedItem, mask: (text: string) => string): DialogueSteps<string[]> {
  const unshown = (why: string): string[] => [`(not shown: ${why})`];
  if (Math.max(entry.size, found?.size ?? 0) > LARGEST_SHOWN) return unshown("it is too large");
  let old: Buffer = Buffer.alloc(0);
  if (found) {
    const script = `mark; first ${LARGEST_SHOWN} <${shellQuote(path)}; code=$?; mark; say $code`;
    const [, bytes, status] = yield { script, longest: LARGEST_SHOWN };
    if (String(said(status)[0]) !== "0") return unshown("the old file cannot be read");
    old = bytes;
  }
  const sides = [old, Buffer.from(entry.filled ?? Deno.readFileSync(entry.path))];
  if (sides.some((bytes) => bytes.includes(0) || !isUtf8(bytes))) return unshown("it is not UTF-8 text");
  if (sides.some((bytes) => bytes.includes("PRIVATE KEY"))) return unshown("it holds a private key");
  const patch = structuredPatch("", "", String(sides[0]), String(sides[1]), "", "", {
    context: 3,
    maxEditLength: found ? LONGEST_DIFF : Infinity,
  });
  if (!patch) return unshown(`more than ${LONGEST_DIFF} lines differ`);
  const leads = String(sides[1]).split("\n").filter((line) => mask(line) !== line)
    .map((line) => mask(line).split("***")[0].trim()).filter(Boolean);
  return patch.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldLines ? oldStart : oldStart - 1},${oldLines} +${newLines ? newStart : newStart - 1},${newLines} @@`,
    ...withoutSecrets(lines, leads, mask),
  ]);
}

/**
 * An old secret's value is not known. So a removed line is hidden from where a secret now starts (after one of
 * `leads`), or all of it if a secret takes its place.
 */
function withoutSecrets(lines: readonly string[], leads: readonly string[], mask: (text: string) => string): string[] {
  const shown: string[] = [];
  let isBeforeSecret = false;
  for (const line of lines.toReversed()) {
    const [sign, text] = [line[0], line.slice(1)];
    if (sign === " ") isBeforeSecret = false;
    if (sign === "+" && mask(text) !== text) isBeforeSecret = true;
    const lead = sign === "-" ? leads.find((lead) => text.includes(lead)) : undefined;
    if (lead) shown.push(`-${redact(mask(text.slice(0, text.indexOf(lead) + lead.length)))} ***`);
    else shown.push(sign + (sign === "-" && isBeforeSecret ? "***" : redact(mask(text))));
  }
  return shown.reverse();
}

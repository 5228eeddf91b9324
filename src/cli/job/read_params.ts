import { formatSize } from "../../base/bytes.ts";
import { decodeExactly } from "../../base/decode_text.ts";
import { AstuError } from "../../base/error.ts";
import { usage } from "../flag.ts";
import { readStdin } from "../terminal/read_stdin.ts";

export type Separator = "words" | "lines" | "nul";

const LARGEST_INPUT = 256 << 20;
/** Linux passes no single word longer than 128 KiB to a program, and the command is one word. */
const LONGEST_VALUE = 100_000;
const VALUES: Readonly<Record<Separator, RegExp>> = {
  words: /[^ \t\n\r\f\v]+/g,
  lines: /[^\r\n]+/g,
  nul: /[^\0]+/g,
};

/** The values for `{param}`, from stdin. Equal ones stay separate, and empty ones are skipped. */
export async function readParams(separator: Separator, most: number): Promise<string[]> {
  const bytes = await readStdin(LARGEST_INPUT);
  if (bytes.length > LARGEST_INPUT) {
    throw new AstuError("LIMIT_EXCEEDED", `stdin holds more than ${formatSize(LARGEST_INPUT)} of values for {param}`, {
      suggestion: "Split it into several jobs.",
    });
  }
  // A value with a byte replaced would name another file.
  const text = decodeExactly(bytes);
  if (text === undefined) {
    throw usage("the values for {param} on stdin are not UTF-8", "Convert them first, as with iconv.");
  }
  const values: string[] = [];
  for (const [value] of text.matchAll(VALUES[separator])) {
    if (values.push(value) > most) {
      throw new AstuError("LIMIT_EXCEEDED", `more than ${most} values for {param} would make too many tasks`, {
        suggestion: "Raise the limit with --max-tasks, or split the job.",
      });
    }
    if (value.includes("\0")) {
      throw usage(`value ${values.length} on stdin holds a NUL`, "If NULs end the values, pass -0.");
    }
    if (value.length > LONGEST_VALUE) {
      throw usage(`value ${values.length} on stdin is too long for a command`, "Send it as input, without {param}.");
    }
  }
  return values;
}

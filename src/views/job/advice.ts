import { textWidth } from "../terminal/width.ts";

const NARROWEST = 20;
/** The programs that advice tells people to run. After `astu`, a verb of prose is no command. */
const COMMAND = new RegExp(
  String.raw`\bastu (?!(?:can|cannot|does|has|is|lacks|starts|to|was|will)\b)[-a-z]|` +
    String.raw`\b(?:ssh-(?:add|agent|keygen)|ssh -|chmod |ulimit -|unset )`,
);

/** An escaped line of advice, cut at spaces. One that holds a command stays whole, so that the command can be copied. */
export function wrapAdvice(line: string, columns: number): string[] {
  if (COMMAND.test(line)) return [line];
  const [first, ...words] = line.split(" ");
  const lines = [first];
  for (const word of words) {
    const longer = `${lines.at(-1)} ${word}`;
    if (textWidth(longer) <= Math.max(columns, NARROWEST)) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

import { AstuError } from "../../base/error.ts";
import { COMMANDS } from "../command_table.ts";
import { type Flag, usage } from "../flag.ts";
import { parseCommandLine } from "../parse_command_line.ts";
import { splitCommandWords } from "../split_words.ts";

const LONGEST_LINE = 32 * 1024;
const MOST_WORDS = 256;
const QUOTING = `Keep pipes and files on your side of ssh. Your own shell takes one layer of quotes: "sql 'SELECT 1'".`;
const GLOBAL = ["output", "json", "quiet", "no-color", "help", "version"];
const FILTERS = ["job", "target", "contains", "status", "only", "drop"];

/** All that a caller may run, with the long name of each flag. None may name a file, or reach a target. */
const SERVED: Readonly<Record<string, readonly string[]>> = {
  freq: [...FILTERS, "who", "no-who", "exact", "ignore", "by-line", "numeric", "all"],
  diff: [...FILTERS, "base", "ignore", "all"],
  output: [...FILTERS, "raw", "lines", "no-pager"],
  table: FILTERS,
  trace: [...FILTERS, "limit"],
  jobs: ["limit"],
  tasks: FILTERS,
  sql: ["job"],
};

const ENTRIES = COMMANDS.filter(({ name }) => Object.hasOwn(SERVED, name));

export const SERVED_HELP = "This is astu serve. It has no shell, and runs only these, as in 'ssh HOST freq':\n" +
  ENTRIES.map(({ name, summary }) => `  ${name.padEnd(8)}${summary}\n`).join("") +
  "'COMMAND --help' shows a command's flags.\n";

/** The words of a caller's command line, or none where it asks for help. It throws for all that is not served. */
export async function servedWords(line: string): Promise<string[] | undefined> {
  if (line.includes("\0")) throw usage("the command holds a NUL byte", "Leave it out.");
  const words = line.length > LONGEST_LINE ? undefined : splitCommandWords(line, QUOTING);
  if (!words || words.length > MOST_WORDS) {
    throw usage("the command is too long", "Use ranges for targets, and give a long query to 'sql -' on stdin.");
  }
  if (words[0] === "astu") words.shift();
  const [first = "help"] = words;
  if (["help", "--help", "-h"].includes(first)) return undefined;
  const entry = ENTRIES.find(({ name, aliases }) => name === first || aliases.includes(first));
  if (!entry) throw notServed(`"${first}"`, `Start with one of ${ENTRIES.map(({ name }) => name).join(", ")}.`);
  const admit = ({ long }: Flag): void => {
    if (GLOBAL.includes(long) || SERVED[entry.name].includes(long)) return;
    throw notServed(`--${long}`, "Leave it out. To keep an answer, redirect the output of ssh.");
  };
  // The parser that will run the command is the one that says what its words mean.
  const { error } = await parseCommandLine(words, {}, admit);
  if (error) throw error;
  return words;
}

function notServed(what: string, suggestion: string): AstuError {
  return new AstuError("PERMISSION_DENIED", `${what} is not served over SSH`, { suggestion });
}

import { AstuError } from "../../base/error.ts";
import { printable } from "../../targets/invalid_target.ts";
import { atOrigin } from "../origin.ts";
import { type Header, parseHeader } from "./header.ts";
import { parseListLine, refuseHeadings, withoutComment } from "./list_line.ts";
import type { TargetSink } from "./target_sink.ts";
import { refuseUserColumn } from "./user_column.ts";

/** How many lines of text may stand above a table's header. */
const MOST_TITLE_ROWS = 20;

interface Line {
  readonly text: string;
  readonly number: number;
  /** Where the next line starts. */
  readonly end: number;
}

/** Reads a target file's text, as a table if it has a header with a column of hosts, else as a plain list. */
export async function readTargetFile(content: string, sink: TargetSink): Promise<void> {
  if (content.includes("\0")) {
    throw new AstuError("TARGET_INVALID", `${printable(sink.source)} is not a text file: it holds a NUL byte`, {
      suggestion: "Give a list in UTF-8, with one target a line. Save a spreadsheet as CSV.",
    });
  }
  // DOS programs end a file with Ctrl-Z.
  const text = (content.endsWith("\x1a") ? content.slice(0, -1) : content).replace(/\r\n?/g, "\n");
  const titles: Line[] = [];
  for (const line of linesOf(text)) {
    const header = parseHeader(line.text);
    if (header) {
      checkTitles(titles, header, line, sink);
      const { readTable } = await import("./read_table.ts");
      return readTable(text.slice(line.end), header, line.number, sink);
    }
    if (!isBlank(line) && titles.push(line) > MOST_TITLE_ROWS) break;
  }
  const first = titles.at(0);
  const waryLine = first && (isSpreadsheet(sink) || /^[^\d#]*[,;\t][^\d#]*$/.test(first.text))
    ? first.number
    : undefined;
  for (const line of linesOf(text)) {
    try {
      const expressions = parseListLine(line.text, sink.login);
      refuseHeadings(line.text, expressions, line.number === waryLine);
      refuseUserColumn(line.text, expressions, isSpreadsheet(sink));
      for (const expression of expressions) sink.add(expression, line.number);
    } catch (error) {
      throw atOrigin(error, { source: sink.source, line: line.number });
    }
  }
}

function* linesOf(text: string): Iterable<Line> {
  for (let start = 0, number = 1; start < text.length; number++) {
    const end = text.indexOf("\n", start) + 1 || text.length + 1;
    if (end > start + 1) yield { text: text.slice(start, end - 1), number, end };
    start = end;
  }
}

/** A plain list with a host named `host` in it looks like a table, and the hosts above must not vanish as titles. */
function checkTitles(titles: readonly Line[], header: Header, headerLine: Line, sink: TargetSink): void {
  const counts = titles.map(({ text }) => {
    try {
      return parseListLine(text, {}).length;
    } catch {
      return 0;
    }
  });
  if (titles.length === 0 || counts.includes(0)) return;
  if (header.names.length === 1 && !isSpreadsheet(sink) && counts.every((count) => count === 1)) {
    const word = header.names[0];
    const error = new AstuError("TARGET_INVALID", `"${word}" may be a host, or a header below title rows`, {
      suggestion: `If it is a host, write dns://${word}. If it is a header, put # before the lines above it.`,
    });
    throw atOrigin(error, { source: sink.source, line: headerLine.number });
  }
  if (!isSpreadsheet(sink) || titles.some(({ text }) => /^\W*[\w@.-]*\d[\w@.-]*(?:$|[,;\t"])/.test(text))) {
    sink.warn(`skipped the title rows above the header in ${printable(sink.source)}, line ${headerLine.number}`);
  }
}

function isBlank({ text }: Line): boolean {
  return /^[\s,;"]*$/.test(withoutComment(text));
}

function isSpreadsheet({ source }: TargetSink): boolean {
  return /\.[ct]sv$/i.test(source);
}

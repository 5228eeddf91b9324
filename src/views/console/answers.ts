import { Buffer } from "node:buffer";
import { plural } from "../../base/plural.ts";
import { readable } from "../../base/readable.ts";
import type { JobAnswers } from "../../store/compare/answers.ts";
import type { StoredOutput } from "../../store/output/body_reader.ts";
import type { Resolved } from "../../targets/target.ts";
import { folded } from "../formats/bounds.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { paint, type Screen, type Style } from "../terminal/screen.ts";
import { clip, expandTabs, wrap } from "../terminal/width.ts";

/** More than fits any screen. */
const MOST_BYTES = 32 << 10;
const MOST_STDERR_GROUPS = 3;
const MOST_FAILURES = 4;
/** A shorter answer is easier to read whole than as a difference. */
const FEWEST_LINES_TO_DIFF = 4;
const SIGN_STYLES: Readonly<Record<string, Style>> = { "+": "green", "-": "red" };

export interface AnswerLayout {
  readonly showsOutput: boolean;
  readonly showsStderr: boolean;
  /** The tasks whose targets are down as they were before, and so are only counted. */
  readonly saidBefore: ReadonlySet<number>;
  /** How much of the screen it may take. */
  readonly rows: number;
}

interface Block {
  readonly heading: string;
  readonly lines: readonly string[];
  readonly isPart?: boolean;
  readonly isDiff?: boolean;
}

/** A line's answers, commonest first, with the odd ones numbered as `diff` numbers them. It fits one screen. */
export function* answersText(answers: JobAnswers, layout: AnswerLayout, screen: Screen): Iterable<string> {
  const heading = (style: Style, label: string, targets: readonly Resolved[], after = ""): string => {
    const count = ` (${targets.length})`;
    const hosts = clip(
      escapeLine(folded(targets)),
      Math.max(screen.columns - label.length - count.length - after.length - 1, 20),
    );
    return paint(screen, style, `${label}${hosts}${count}${after}`);
  };
  const footer = failureLines(answers, layout, heading, screen);
  const stderr = layout.showsStderr ? answers.stderr.filter((row) => start(row.value(), 1).bytes.length > 0) : [];
  const stderrBlocks = stderr.slice(0, layout.rows === Infinity ? undefined : MOST_STDERR_GROUPS)
    .map((row): Block => ({ heading: heading("magenta", "stderr: ", row.targets()), ...linesIn(row.value(), screen) }));
  if (stderr.length > stderrBlocks.length) {
    footer.unshift(paint(screen, "dim", `and ${stderr.length - stderrBlocks.length} more on stderr; :freq stderr`));
  }

  const room = layout.rows - footer.length - 1;
  const groups = layout.showsOutput ? answers.stdout : [];
  const shown = groups.slice(0, Math.max(Math.floor(room / 2) - 2 * stderrBlocks.length, 2));
  const blocks = shown.map((row, at): Block => {
    const said = linesIn(row.value(), screen);
    const silence = said.lines.length === 0 ? ": no output" : "";
    const title = at === 0
      ? heading("cyan", "", row.targets(), silence)
      : heading("yellow", `variant ${at}: `, row.targets(), silence);
    return { heading: title, ...said };
  }).map((block, at, [baseline]) =>
    at > 0 && screen.terminal ? asDifference(block, baseline, () => answers.differences()[at - 1].lines()) : block
  );
  if (groups.length > shown.length) {
    const hosts = plural(groups.slice(shown.length).reduce((sum, { count }) => sum + count, 0), "host");
    footer.unshift(
      paint(
        screen,
        "yellow",
        `and ${plural(groups.length - shown.length, "more variant")}, on ${hosts}; :freq or :diff`,
      ),
    );
  }
  for (const line of [...fitted([...blocks, ...stderrBlocks], room, screen), ...footer]) yield `${line}\n`;
}

function failureLines(
  { exitcodes, errors, counts }: JobAnswers,
  { saidBefore, rows }: AnswerLayout,
  heading: (style: Style, label: string, targets: readonly Resolved[], after?: string) => string,
  screen: Screen,
): string[] {
  const failures = exitcodes.map((row) => [heading("red", `exit ${row.value()}: `, row.targets())]);
  for (const row of errors) {
    const ids = row.taskIds();
    const targets = row.targets().filter((_, at) => !saidBefore.has(ids[at]));
    const message = wrap(escapeLine(row.value().message), screen.columns - 3).map((line) => `  ${line}`);
    if (targets.length > 0) failures.push([heading("red", "failed: ", targets), ...message]);
  }
  const shown = failures.slice(0, rows === Infinity ? undefined : MOST_FAILURES);
  const notes = [
    failures.length > shown.length && `${failures.length - shown.length} more kinds of failure; :freq`,
    counts.canceled > 0 && `${counts.canceled} never started`,
    saidBefore.size > 0 && `${saidBefore.size} still down`,
    counts.truncated > 0 && `${counts.truncated} cut by --max-output`,
  ].filter(Boolean);
  return [...shown.flat(), ...notes.length > 0 ? [paint(screen, "dim", notes.join(", "))] : []];
}

function start(output: StoredOutput, most: number): { bytes: Uint8Array; isPart: boolean } {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for (const piece of output.pieces()) {
    pieces.push(piece);
    if ((size += piece.length) > most) break;
  }
  return { bytes: Buffer.concat(pieces, Math.min(size, most)), isPart: size > most };
}

function linesIn(output: StoredOutput, screen: Screen): Pick<Block, "lines" | "isPart"> {
  const { bytes, isPart } = start(output, screen.terminal ? MOST_BYTES : Infinity);
  return { lines: bytes.length === 0 ? [] : readable(bytes).replace(/\r?\n$/, "").split(/\r?\n/), isPart };
}

function asDifference(block: Block, baseline: Block, difference: () => readonly string[] | object): Block {
  if (block.isPart || baseline.isPart || block.lines.length < FEWEST_LINES_TO_DIFF) return block;
  const found = difference();
  const lines = Array.isArray(found) ? found.filter((line: string) => /^[+-]/.test(line)) : [];
  return lines.length > 0 && lines.length < block.lines.length ? { ...block, lines, isDiff: true } : block;
}

/** Each block gets an equal share of the rows, and what a short one leaves goes to the longer. */
function fitted(blocks: readonly Block[], rows: number, screen: Screen): string[] {
  const bodies = blocks.map(({ lines, isDiff }) =>
    lines.slice(0, rows + 1).flatMap((line) => {
      const text = escapeLines(line);
      const pieces = screen.terminal
        ? wrap(clip(expandTabs(text), 3 * (screen.columns - 2)), screen.columns - 2)
        : [text];
      return pieces.map((piece) => `  ${paint(screen, isDiff ? SIGN_STYLES[line[0]] : undefined, piece)}`);
    })
  );
  let left = rows - blocks.length;
  const shares = new Map<string[], number>();
  for (const [at, body] of bodies.toSorted((a, b) => a.length - b.length).entries()) {
    shares.set(body, Math.min(body.length, Math.max(Math.floor(left / (bodies.length - at)), 1)));
    left -= shares.get(body)!;
  }
  return blocks.flatMap(({ heading, isPart }, at) => {
    const [body, share] = [bodies[at], shares.get(bodies[at])!];
    if (share === body.length && !isPart) return [heading, ...body];
    if (share === 1) return [`${heading}${paint(screen, "dim", " …")}`, body[0]];
    return [heading, ...body.slice(0, share - 1), paint(screen, "dim", "  … :output shows the rest")];
  });
}

import { readable } from "../../base/readable.ts";
import type { Listener } from "../../engine/events.ts";
import type { Task } from "../../store/records.ts";
import { shortLabel } from "../../targets/format.ts";
import type { Resolved } from "../../targets/target.ts";
import { folded } from "../formats/bounds.ts";
import { escapeLine } from "../terminal/escape.ts";
import { paint, type Style } from "../terminal/screen.ts";
import { type StreamWriter, terminalSize } from "../terminal/stream_writer.ts";
import { clip, textWidth } from "../terminal/width.ts";

const REDRAW_MS = 120;
/** Answers are told apart by so much of their start until the job ends, when the store knows better. */
const HEAD_CHARACTERS = 2000;
const TAIL_BYTES = 400;
const [MOST_GROUPS, MOST_RUNNING] = [5, 4];

interface Running {
  readonly task: Task;
  head: string;
  tail?: Uint8Array;
}

/** The answers so far and the latest line of those that still run, redrawn in place. It leaves nothing on the screen. */
export class ArrivingAnswers implements Disposable {
  readonly #terminal: StreamWriter;
  readonly #total: number;
  readonly #started = performance.now();
  readonly #running = new Map<number, Running>();
  readonly #groups = new Map<string, Resolved[]>();
  readonly #timer = setInterval(() => this.#draw(), REDRAW_MS);
  /** The width of each line on the screen, which a narrower window wraps. */
  #drawn: number[] = [];
  #ended = 0;
  #failed = 0;
  #isHidden = false;

  constructor(terminal: StreamWriter, total: number) {
    this.#terminal = terminal;
    this.#total = total;
  }

  readonly listener: Listener = (event) => {
    const { task } = event;
    if (event.type === "task-start") this.#running.set(task.id, { task, head: "" });
    const running = this.#running.get(task.id);
    if (running && event.type === "output") {
      const room = event.stream === "stdout" ? HEAD_CHARACTERS - running.head.length : 0;
      if (room > 0) running.head += readable(event.chunk.subarray(0, room));
      running.tail = Uint8Array.from(event.chunk.subarray(-TAIL_BYTES));
    } else if (running && event.type === "task-end") {
      this.#running.delete(task.id);
      this.#ended++;
      if (event.outcome.status !== "complete") this.#failed++;
      if (event.outcome.exitcode === undefined) return;
      const answer = task.on.host ? running.head.replaceAll(task.on.host, "{host}") : running.head;
      if (!this.#groups.has(answer)) this.#groups.set(answer, []);
      this.#groups.get(answer)!.push(task.on.target);
    }
  };

  /** Keeps it off the screen while `work` uses the terminal. */
  async hiddenFor<T>(work: () => Promise<T>): Promise<T> {
    this.#replace([]);
    this.#isHidden = true;
    try {
      return await work();
    } finally {
      this.#isHidden = false;
    }
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.#replace([]);
  }

  #draw(): void {
    if (this.#isHidden) return;
    const groups = [...this.#groups].sort(([, a], [, b]) => b.length - a.length).slice(0, MOST_GROUPS);
    const seconds = Math.floor((performance.now() - this.#started) / 1000);
    const failed = this.#failed > 0 ? `, ${this.#failed} failed` : "";
    const lines: [Style | undefined, string][] = [
      ...groups.flatMap(([answer, targets], at): [Style | undefined, string][] => [
        [at === 0 ? "cyan" : "yellow", `${at === 0 ? "" : "differs: "}${folded(targets)} (${targets.length})`],
        [undefined, `  ${firstDifference(answer, at === 0 ? "" : groups[0][0])}`],
      ]),
      ...this.#running.values().take(MOST_RUNNING).map(({ task, tail }): [Style, string] => [
        "dim",
        `${shortLabel(task.on.target)}: ${tail ? readable(tail).trimEnd().split(/[\r\n]/).at(-1) : "…"}`,
      ]),
      ["bold", `${this.#ended}/${this.#total} ended${failed}, ${seconds}s; Ctrl-C stops it`],
    ];
    this.#replace(lines.slice(-Math.max(terminalSize().rows - 2, 1)));
  }

  #replace(lines: readonly (readonly [Style | undefined, string])[]): void {
    const { columns } = terminalSize();
    const up = this.#drawn.reduce((rows, width) => rows + Math.max(Math.ceil(width / columns), 1), 0);
    const texts = lines.map(([, text]) => clip(escapeLine(text.replaceAll("\t", " ")), columns - 1));
    const painted = texts.map((text, at) => `${paint(this.#terminal, lines[at][0], text)}\n`);
    if (up + texts.length > 0) this.#terminal.write(`${up > 0 ? `\r\x1b[${up}A\x1b[J` : ""}${painted.join("")}`);
    this.#drawn = texts.map(textWidth);
  }
}

function firstDifference(answer: string, commonest: string): string {
  const [lines, usual] = [answer.split("\n"), new Set(commonest.split("\n"))];
  return lines.find((line) => !usual.has(line)) ?? lines[0];
}

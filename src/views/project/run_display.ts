import { Buffer } from "node:buffer";
import { formatDuration } from "../../base/time/duration.ts";
import type { Failure } from "../../base/error.ts";
import { readable } from "../../base/readable.ts";
import type { JobEvent, Listener } from "../../engine/events.ts";
import type { Lack, Moved, Notice } from "../../project/run/notice.ts";
import type { Work } from "../../project/run/work.ts";
import { nameOf } from "../../targets/format.ts";
import { escapeLine, escapeLines } from "../terminal/escape.ts";
import { liveLines } from "../job/live.ts";
import { hintText, warningText } from "../message.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import type { StreamWriter } from "../terminal/stream_writer.ts";
import { movedLine, resultLine, type WorkResult } from "./run_report.ts";
import { StatusLine } from "./status_line.ts";

export type GroupOutput = "progress" | "stream" | "verbose" | "quiet";

export interface DisplayOptions {
  readonly stdout: StreamWriter;
  readonly stderr: StreamWriter;
  /** How stderr is coloured, which the project may decide. */
  readonly screen: Screen;
  /** Whether phases show as progress. */
  readonly animated: boolean;
  /** Only the command's output, warnings and errors. */
  readonly quiet: boolean;
  readonly timing: boolean;
  readonly groupOutput: GroupOutput;
}

const ACTIVITIES: Readonly<Record<string, string>> = {
  connect: "connecting to",
  handshake: "connecting to",
  auth: "logging in to",
  lock: "waiting for the lock of",
  requirements: "checking tools on",
  sync: "syncing to",
  setup: "setting up",
  exec: "running on",
  pull: "pulling from",
};
/** How much of a subtask's output is held, to be shown when it ends. The store has the rest. */
const HELD_BYTES = { progress: 8 << 10, verbose: 4 << 20 };
const LINES_OF_A_FAILURE = 20;

interface Running {
  /** Its output passes through untouched, as nothing runs beside it. */
  readonly alone: boolean;
  readonly output: GroupOutput;
  host?: string;
  startedAt?: number;
  held: Uint8Array[];
  heldBytes: number;
  cut: boolean;
}

/** All that is shown while a project's work runs. It also gathers how each task ended. */
export class RunDisplay implements Disposable {
  /** One for each task, in order. */
  readonly results: WorkResult[];
  readonly moves: Moved[] = [];
  /** Each tool once for each host. */
  readonly lacks: Lack[] = [];
  readonly pullFailures: Failure[] = [];
  readonly #work: Work;
  readonly #options: DisplayOptions;
  readonly #running: Running[];
  readonly #status: StatusLine;
  readonly #lines: Listener;
  #midLine = false;

  constructor(work: Work, options: DisplayOptions) {
    this.#work = work;
    this.#options = options;
    this.#status = new StatusLine(options.stderr, options.stdout, options.screen, options.animated);
    this.results = work.stages.flat().map(({ name }) => ({ name, status: "canceled", sent: false }));
    this.#running = work.stages.flatMap((stage) =>
      stage.map((workTask) => {
        const usual = work.spread ? options.groupOutput : "stream";
        const output = options.groupOutput === "stream" ? "stream" : workTask.output ?? usual;
        const alone = !work.spread && stage.length === 1 && output === "stream";
        return { alone, output, held: [], heldBytes: 0, cut: false };
      })
    );
    this.#lines = liveLines(options, false, ({ id, param }) => escapeLine(`${param} [${this.#running[id - 1].host}]`));
  }

  readonly listener: Listener = (event) => {
    const { id, on } = event.task;
    const running = this.#running[id - 1];
    const streams = !running.alone && running.output === "stream";
    if (event.type === "phase-start") {
      const activity = `${ACTIVITIES[event.phase] ?? event.phase} ${running.host ?? nameOf(on.target)}`;
      if (this.#options.animated) this.endLine();
      // Redrawing a line would spoil output that passes through.
      if (/^(exec|setup)$/.test(event.phase) && (running.alone || streams)) this.#status.remove(id);
      else this.#status.set(id, running.alone ? activity : `${event.task.param}: ${activity}`);
    } else if (event.type === "sending") {
      running.startedAt ??= performance.now();
      this.results[id - 1] = { ...this.results[id - 1], sent: true };
    } else if (event.type === "output" && running.alone) {
      const writer = this.#options[event.stream];
      const { stderr } = this.#options;
      const sharesLines = writer === stderr || writer.terminal && stderr.terminal;
      if (sharesLines && event.chunk.length > 0) this.#midLine = event.chunk.at(-1) !== 0x0a;
      return writer.send(event.chunk);
    } else if (event.type === "output" && !streams) this.#hold(running, event.chunk);
    if (streams && event.type !== "phase-start") this.#status.erase();
    const paused = streams ? this.#lines(event) : undefined;
    if (event.type === "task-end") this.#ended(event, running);
    return paused;
  };

  /** Goes ahead of a listener that writes phases to stderr, so that each of its lines can be parsed. */
  readonly beforePhaseLine: Listener = ({ type }) => {
    if (type === "phase-start" || type === "phase-end") this.endLine();
  };

  readonly notify = (notice: Notice): void => {
    const { screen, animated } = this.#options;
    switch (notice.type) {
      case "placed":
        this.#running[notice.task - 1].host = notice.host;
        return;
      case "step": {
        const { alone, host } = this.#running[notice.task - 1];
        const step = notice.of > 1 ? `, ${notice.name} (${notice.number} of ${notice.of})` : "";
        if (!alone || !animated && !step && this.results.length === 1) return;
        return this.#say(
          paint(screen, "cyan", escapeLine(`> ${this.results[notice.task - 1].name} on ${host}${step}`)),
        );
      }
      case "moved":
        this.moves.push(notice);
        if (animated && this.#work.stages[0][0].steps.length > 0) this.#say(paint(screen, "dim", movedLine(notice)));
        return;
      case "waiting":
        return this.#say(escapeLine(`Waiting up to ${formatDuration(notice.limitMs)}: ${notice.busy.join("; ")}`));
      case "falling-back":
        return this.#write(warningText(`running on this machine, as every host is ${notice.why}`, screen));
      case "passed-over":
        return this.#write(warningText(`passing over ${notice.host}: ${notice.error.message}`, screen));
      case "lack":
        if (!this.lacks.some(({ host, tool }) => host === notice.host && tool === notice.tool)) this.lacks.push(notice);
        return;
      case "pull-failed":
        return void this.pullFailures.push(notice.error);
      case "warning":
        return this.#write(warningText(notice.message, screen));
      case "trouble": {
        const { message, suggestion } = notice.error;
        return this.#write(warningText(message, screen) + (suggestion ? hintText(suggestion, screen) : ""));
      }
    }
  };

  /** Keeps what comes next off a line that a command left unfinished. */
  endLine(): void {
    if (this.#midLine) this.#write("");
  }

  /** At a terminal, the line may end with the echo of Ctrl-C. */
  interrupted(): void {
    if (this.#options.animated) this.#write("\r\x1b[K");
  }

  hiddenFor<T>(work: () => Promise<T>): Promise<T> {
    return this.#status.hiddenFor(work);
  }

  [Symbol.dispose](): void {
    this.#status[Symbol.dispose]();
  }

  #ended({ task, outcome }: Extract<JobEvent, { type: "task-end" }>, running: Running): void {
    const { screen, timing, animated, stdout } = this.#options;
    const groupOutput = running.output;
    const milliseconds = running.startedAt && performance.now() - running.startedAt;
    const result = { ...this.results[task.id - 1], ...outcome, host: running.host, milliseconds };
    this.results[task.id - 1] = result;
    this.#status.remove(task.id);
    const isOnly = this.results.length === 1 && !this.#work.spread;
    if (!result.sent || isOnly && (!animated || result.error) || groupOutput === "quiet") return;
    this.#say(resultLine(result, timing, screen));
    const text = escapeLines(
      readable(Buffer.concat(running.held.splice(0))).replace(/\r?\n$/, "").replaceAll("\r\n", "\n"),
    );
    if (text === "" || groupOutput !== "verbose" && result.status === "complete") return;
    const lines = text.split("\n");
    const shown = groupOutput === "verbose" ? lines : lines.slice(-LINES_OF_A_FAILURE);
    if (running.cut || shown.length < lines.length) this.#say(paint(screen, "dim", "  (the end of its output)"));
    if (groupOutput === "verbose") stdout.send(`${text}\n`);
    else this.#write(shown.map((line) => `  ${line}\n`).join(""));
  }

  #hold(running: Running, chunk: Uint8Array): void {
    const most = HELD_BYTES[running.output === "verbose" ? "verbose" : "progress"];
    running.held.push(chunk);
    running.heldBytes += chunk.length;
    if (running.heldBytes <= 2 * most) return;
    running.held = [Buffer.concat(running.held).subarray(-most)];
    running.heldBytes = most;
    running.cut = true;
  }

  #say(line: string): void {
    if (!this.#options.quiet) this.#write(`${line}\n`);
  }

  #write(text: string): void {
    const { stdout, stderr } = this.#options;
    this.#status.erase();
    // On one terminal, it must come after the output that is still on its way there.
    (stdout.terminal && stderr.terminal && stdout.sent ? stdout : stderr).write(this.#midLine ? `\n${text}` : text);
    this.#midLine = false;
  }
}

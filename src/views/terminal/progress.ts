import { formatSize } from "../../base/bytes.ts";
import { formatDuration } from "../../base/time/duration.ts";
import type { Listener } from "../../engine/events.ts";
import type { Waves } from "../../engine/rollout.ts";
import type { Task } from "../../store/records.ts";
import { shortLabel } from "../../targets/format.ts";
import { escapeLine } from "./escape.ts";
import { paint } from "./screen.ts";
import { type StreamWriter, terminalSize } from "./stream_writer.ts";
import { clip } from "./width.ts";

const REDRAW_MS = 100;
const SLOWEST_SHOWN = 4;
/** A task that has run for less than this is not worth a line. */
const SLOW_MS = 1000;

type EndedBefore = Readonly<Record<"complete" | "failed" | "lost", number>>;

/** A bar, the counts, the time left and the tasks that have run longest, redrawn in place at a terminal. */
export class Progress implements Disposable {
  readonly #terminal: StreamWriter;
  readonly #total: number;
  readonly #waves: Waves;
  readonly #started = performance.now();
  /** In the order that they started, so the first have run longest. */
  /** By ID, as a task that is placed is another object. */
  readonly #running = new Map<number, { task: Task; readonly since: number; phase: string; moved?: string }>();
  readonly #timer = setInterval(() => this.#draw(), REDRAW_MS);
  readonly #doneBefore: number;
  #complete: number;
  #failed: number;
  /** Detached, and no longer watched. */
  #left = 0;
  #drawn = 0;
  #idleSince = performance.now();
  /** Time between waves, which says nothing of how fast tasks go. */
  #idle = 0;
  #hidden = false;

  constructor(terminal: StreamWriter, total: number, waves: Waves, before?: EndedBefore) {
    this.#complete = before?.complete ?? 0;
    this.#failed = before ? before.failed + before.lost : 0;
    this.#doneBefore = this.#complete + this.#failed;
    this.#waves = waves;
    this.#terminal = terminal;
    this.#total = total;
  }

  readonly listener: Listener = (event) => {
    if (event.type === "task-start" && this.#running.size === 0) this.#idle += performance.now() - this.#idleSince;
    if (event.type === "task-start") {
      const current = event.task.earlier?.phases?.at(-1);
      this.#running.set(event.task.id, {
        task: event.task,
        since: performance.now() - (event.at - (current?.startedAt ?? event.at)) / 1000,
        phase: current?.phase ?? "",
      });
    } else if (event.type === "placed") this.#running.get(event.task.id)!.task = event.task;
    else if (event.type === "phase-start") {
      Object.assign(this.#running.get(event.task.id) ?? {}, { phase: event.phase });
    } else if (event.type === "rechecked" && event.error) {
      [this.#complete, this.#failed] = [Math.max(this.#complete - 1, 0), this.#failed + 1];
    } else if (event.type === "transfer") {
      const { task, bytes, total } = event;
      const running = this.#running.get(task.id);
      if (running) running.moved = `${formatSize(bytes)}${total === undefined ? "" : ` of ${formatSize(total)}`}`;
    } else if (event.type === "task-left") this.#left += Number(this.#running.delete(event.task.id));
    else if (event.type === "task-end") {
      this.#running.delete(event.task.id);
      this.#idleSince = performance.now();
      if (event.outcome.status === "complete") this.#complete++;
      else if (event.outcome.status !== "canceled") this.#failed++;
    }
  };

  /** Takes it off the screen until the next redraw, so that something else can be written. */
  erase(): void {
    this.#terminal.write(this.#eraser());
  }

  /** Keeps it off the screen while `work` uses the terminal. */
  async hiddenFor<T>(work: () => Promise<T>): Promise<T> {
    this.erase();
    this.#hidden = true;
    try {
      return await work();
    } finally {
      this.#hidden = false;
    }
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.erase();
  }

  #eraser(): string {
    const up = this.#drawn;
    this.#drawn = 0;
    return up > 0 ? `\r\x1b[${up}A\x1b[J` : "";
  }

  #draw(): void {
    if (this.#hidden) return;
    const { columns, rows } = terminalSize();
    const now = performance.now();
    const slowest = this.#running.values().take(Math.max(Math.min(SLOWEST_SHOWN, rows - 3), 0))
      .filter(({ since }) => now - since >= SLOW_MS)
      .map(({ task: { on, param }, since, phase, moved }) => {
        const about = [shortLabel(on.target), param, moved].filter(Boolean).join(" ");
        const line = `${seconds(now - since).padStart(7)}  ${phase.padEnd(9)} ${about}`;
        return paint(this.#terminal, "dim", clip(escapeLine(line), columns - 1));
      });
    const lines = [this.#headline(now, columns - 1), ...slowest];
    this.#terminal.write(`${this.#eraser()}${lines.join("\n")}\n`);
    this.#drawn = lines.length;
  }

  #headline(now: number, columns: number): string {
    const done = this.#complete + this.#failed;
    const { size, delay, canary } = this.#waves;
    const waited = this.#running.size === 0 ? now - this.#idleSince : 0;
    const pause = this.#running.size === 0 && delay > 0 ? Math.max(delay - waited, 0) : 0;
    const delays = pause + delay * Math.max(Math.ceil((this.#total - done) / size) - Number(done >= canary), 0);
    const work = (now - this.#started - this.#idle - waited) / (done - this.#doneBefore) * (this.#total - done);
    const left = done > this.#doneBefore ? `, ${seconds(work + delays)} left` : "";
    const doing = pause > 0 ? `next wave in ${seconds(pause)}` : `${this.#running.size + this.#left} running`;
    const counts = ` ${done}/${this.#total}  ${this.#complete} complete, ${this.#failed} failed, ` +
      doing + left;
    const width = Math.max(Math.min(columns - 66, 40), 10);
    const filled = Math.floor(width * done / this.#total);
    const red = Math.min(Math.ceil(width * this.#failed / this.#total), filled);
    return paint(this.#terminal, "green", "█".repeat(filled - red)) + paint(this.#terminal, "red", "█".repeat(red)) +
      paint(this.#terminal, "dim", "░".repeat(width - filled)) + clip(counts, columns - width);
  }
}

function seconds(milliseconds: number): string {
  return formatDuration(Math.max(Math.round(milliseconds / 1000), 1) * 1000);
}

import { escapeLine } from "../terminal/escape.ts";
import { paint, type Screen } from "../terminal/screen.ts";
import type { StreamWriter } from "../terminal/stream_writer.ts";
import { clip } from "../terminal/width.ts";

const FRAMES = "|/-\\";
const FRAME_MS = 120;

/** One line, redrawn in place, that says what each of several tasks is doing. */
export class StatusLine implements Disposable {
  readonly #writer: StreamWriter;
  readonly #screen: Screen;
  readonly #activities = new Map<number, string>();
  readonly #timer?: ReturnType<typeof setInterval>;
  #frame = 0;
  #drawn = false;
  #hidden = false;

  /** It is not drawn while `beside` has output on its way to the same terminal. */
  constructor(writer: StreamWriter, beside: StreamWriter, screen: Screen, animated: boolean) {
    this.#writer = writer;
    this.#screen = screen;
    if (animated) this.#timer = setInterval(() => beside.terminal && beside.sent || this.#draw(), FRAME_MS);
  }

  set(task: number, activity: string): void {
    this.#activities.set(task, activity);
  }

  remove(task: number): void {
    this.#activities.delete(task);
    this.erase();
  }

  /** Until the next frame. */
  erase(): void {
    if (this.#drawn) this.#writer.write("\r\x1b[K");
    this.#drawn = false;
  }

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

  #draw(): void {
    if (this.#hidden || this.#activities.size === 0) return;
    const text = `${FRAMES[this.#frame++ % FRAMES.length]} ${escapeLine([...this.#activities.values()].join("; "))}`;
    this.#writer.write("\r\x1b[K" + paint(this.#screen, "dim", clip(text, this.#writer.columns - 1)));
    this.#drawn = true;
  }
}

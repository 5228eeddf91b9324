import { formatSize } from "../../base/bytes.ts";
import { escapeLine } from "./escape.ts";
import type { StreamWriter } from "./stream_writer.ts";
import { clip } from "./width.ts";

const REDRAW_MS = 100;
const BAR_WIDTH = 20;

/** A bar on one line of a terminal, which disposal erases. */
export class DownloadProgress implements Disposable {
  readonly #terminal: StreamWriter;
  readonly #label: string;
  #drawnAt?: number;

  constructor(terminal: StreamWriter, label: string) {
    this.#terminal = terminal;
    this.#label = escapeLine(label);
  }

  readonly update = (bytes: number, total?: number): void => {
    if (performance.now() - (this.#drawnAt ?? -Infinity) < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    const bar = total ? `${"█".repeat(Math.min(bytes / total, 1) * BAR_WIDTH).padEnd(BAR_WIDTH, "░")} ` : "";
    const line = `${bar}${formatSize(bytes)}${total ? ` of ${formatSize(total)}` : ""}  ${this.#label}`;
    this.#terminal.write(`\r\x1b[K${clip(line, this.#terminal.columns - 1)}`);
  };

  [Symbol.dispose](): void {
    if (this.#drawnAt !== undefined) this.#terminal.write("\r\x1b[K");
    this.#drawnAt = undefined;
  }
}

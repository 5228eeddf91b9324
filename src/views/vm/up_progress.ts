import { formatDuration } from "../../base/time/duration.ts";
import { foldTargets } from "../../targets/fold.ts";
import type { Stage } from "../../vm/lasting/machines.ts";
import { DownloadProgress } from "../terminal/download_progress.ts";
import { StatusLine } from "../project/status_line.ts";
import type { StreamWriter } from "../terminal/stream_writer.ts";

const DOING: Readonly<Record<Stage, string>> = {
  image: "getting the image",
  template: "booting the image once, so that later starts are quick",
  boot: "booting",
  warm: "starting from the saved boot",
  answer: "waiting for SSH",
  network: "joining the network",
  ready: "ready",
};

/** What `astu vm up` is doing: one line that is redrawn, or in a log a line for each long wait. */
export class UpProgress implements Disposable {
  readonly #stderr: StreamWriter;
  readonly #mode: "live" | "plain" | "none";
  readonly #line: StatusLine;
  readonly #stages = new Map<string, Stage>();
  readonly #said = new Set<string>();
  readonly #started = performance.now();
  readonly #clock?: ReturnType<typeof setInterval>;
  #bar?: DownloadProgress;

  constructor(stderr: StreamWriter, mode: "live" | "plain" | "none") {
    this.#stderr = stderr;
    this.#mode = mode;
    this.#line = new StatusLine(stderr, stderr, stderr, mode === "live");
    if (mode === "live") this.#clock = setInterval(() => this.#describe(), 1000);
  }

  enter(name: string, stage: Stage): void {
    this.#stages.set(name, stage);
    if (stage !== "image") this.#endDownload();
    if (stage === "template") this.#sayOnce("Booting the image once, so that later starts are quick.\n");
    this.#describe();
  }

  readonly downloaded = (bytes: number, total?: number): void => {
    this.#sayOnce("Fetching the image.\n");
    if (this.#mode !== "live") return;
    if (!this.#bar) this.#line.remove(0);
    (this.#bar ??= new DownloadProgress(this.#stderr, "fetching the image")).update(bytes, total);
  };

  /** Clears the line for something that is to stay. */
  above(write: () => void): void {
    this.#bar?.[Symbol.dispose]();
    this.#line.erase();
    write();
  }

  [Symbol.dispose](): void {
    clearInterval(this.#clock);
    this.#endDownload();
    this.#line[Symbol.dispose]();
  }

  #describe(): void {
    if (this.#bar || this.#stages.size === 0) return;
    const groups = Map.groupBy(this.#stages.keys(), (name) => this.#stages.get(name)!);
    const parts = Array.from(groups, ([stage, names]) => `${foldTargets(names)}: ${DOING[stage]}`);
    const seconds = Math.floor((performance.now() - this.#started) / 1000);
    this.#line.set(0, `${seconds > 0 ? `${formatDuration(seconds * 1000)}  ` : ""}${parts.join("; ")}`);
  }

  #endDownload(): void {
    this.#bar?.[Symbol.dispose]();
    this.#bar = undefined;
  }

  #sayOnce(text: string): void {
    if (this.#mode === "plain" && !this.#said.has(text)) this.#stderr.write(text);
    this.#said.add(text);
  }
}

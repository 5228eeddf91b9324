import { Buffer } from "node:buffer";
import type { Sink } from "../../drivers/driver.ts";

/** How much is kept of what a log-in script or sudo says before the command starts. */
const KEPT = 16 * 1024;

/** Process IDs on the target. Without sudo, each is 0. */
export interface Started {
  readonly watcher: number;
  /** The leader of the command's group. */
  readonly leader: number;
  /** The parent of the user's shell, which reads the output. */
  readonly server: number;
}

/** What a wrapper says on its way to the command. */
export type Marker = { readonly kind: "password" | "ready" } | { readonly kind: "go"; readonly started: Started };

/** Reads one stream up to the wrapper's `go`. From there on it only passes bytes, so a command can fake nothing. */
export class MarkerReader {
  readonly #pattern: RegExp;
  readonly #stream: string;
  readonly #onMarker: (marker: Marker) => void;
  readonly #sink: Sink;
  /** One character for each byte. */
  #text = "";
  #passing = false;

  constructor(id: string, stream: "stdout" | "stderr", onMarker: (marker: Marker) => void, sink: Sink) {
    this.#pattern = new RegExp(`${id}:(?:password:|(ready)\\r*\\n|go:(\\d+):(\\d*):(\\d*):(stdout|stderr)\\r*\\n)`);
    this.#stream = stream;
    this.#onMarker = onMarker;
    this.#sink = sink;
  }

  /** What came before `go`, without markers. */
  get preamble(): string {
    return Buffer.from(this.#text, "latin1").toString();
  }

  readonly take: Sink = (chunk) => {
    if (this.#passing) return this.#sink(chunk);
    this.#text = this.#text.slice(-KEPT) + Buffer.from(chunk).toString("latin1");
    for (let match; (match = this.#pattern.exec(this.#text));) {
      const [before, after] = [this.#text.slice(0, match.index), this.#text.slice(match.index + match[0].length)];
      // A forced command may have merged stderr into stdout, and then stderr's `go` comes this way too, ahead of ours.
      if (match[5] !== this.#stream) {
        this.#text = before + after;
        if (!match[5]) this.#onMarker({ kind: match[1] ? "ready" : "password" });
        continue;
      }
      this.#text = before;
      this.#passing = true;
      const [watcher, leader, server] = match.slice(2, 5).map(Number);
      this.#onMarker({ kind: "go", started: { watcher, leader, server } });
      return after === "" ? undefined : this.#sink(Buffer.from(after, "latin1"));
    }
  };
}

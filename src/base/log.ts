import { AstuError } from "./error.ts";
import { nearest } from "./nearest.ts";
import { hexByte } from "./readable.ts";
import { redact } from "./redact.ts";

const LEVELS = ["off", "error", "warn", "info", "debug", "trace"] as const;
type Threshold = typeof LEVELS[number];
export type LogLevel = Exclude<Threshold, "off">;

/** The most verbose level that each module writes. The key `""` stands for every other module. */
export type LogFilter = ReadonlyMap<string, Threshold>;

/** Reads a filter in `RUST_LOG` form: `info`, `warn,ssh=trace`, `off`. */
export function parseLogFilter(text: string): LogFilter {
  const filter = new Map<string, Threshold>();
  for (const directive of text.split(",").map((part) => part.trim()).filter(Boolean)) {
    const split = directive.lastIndexOf("=");
    const word = directive.slice(split + 1);
    const level = LEVELS.find((known) => known === word.toLowerCase());
    if (!level) {
      const guess = nearest(word, LEVELS);
      throw new AstuError("USAGE", `"${word}" is not a log level`, {
        suggestion: `${guess ? `Did you mean ${guess}? ` : ""}The levels are ${LEVELS.join(", ")}, ` +
          "as in 'warn,ssh=trace'.",
      });
    }
    filter.set(directive.slice(0, Math.max(split, 0)).replace(/^astu(::|$)/, ""), level);
  }
  return filter;
}

/** Writes one module's lines, filtered and redacted. With no arguments it writes nothing. */
export class Log {
  readonly #write: (line: string) => void;
  readonly #filter: LogFilter;
  readonly #module: string;
  readonly #threshold: number;

  constructor(write: (line: string) => void = () => {}, filter: LogFilter = new Map(), module = "astu") {
    this.#write = write;
    this.#filter = filter;
    this.#module = module;
    this.#threshold = LEVELS.indexOf(filter.get(module) ?? filter.get("") ?? "off");
  }

  /** The same log, for another module such as `ssh` or `engine`. */
  module(name: string): Log {
    return new Log(this.#write, this.#filter, name);
  }

  enabled(level: LogLevel): boolean {
    return LEVELS.indexOf(level) <= this.#threshold;
  }

  write(level: LogLevel, message: string): void {
    if (!this.enabled(level)) return;
    // A host's text must not forge a line, nor drive the terminal of whoever reads the log.
    const text = redact(message).replace(/\p{Cc}/gu, (char) => hexByte(char.charCodeAt(0)));
    this.#write(`${new Date().toISOString()} ${level.toUpperCase().padEnd(5)} ${this.#module}: ${text}\n`);
  }
}

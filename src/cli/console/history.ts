import { redact } from "../../base/redact.ts";
import { readIfThere, writePrivately } from "../../store/data_folder.ts";

const MOST_LINES = 1000;

/** The lines of this console and of earlier ones. Their file is private, and holds no secret that can be recognised. */
export class ConsoleHistory {
  /** Newest first. */
  readonly lines: string[];
  readonly #path: string;
  readonly #hidden: ReadonlySet<string>;

  constructor(path: string) {
    this.#path = path;
    this.lines = this.#saved().reverse();
    this.#hidden = new Set(this.lines.filter((line) => line.includes("***")));
  }

  /** Whether it is an earlier console's line with `***` in place of a secret, which must not run as it is. */
  lacksItsSecret(line: string): boolean {
    return this.#hidden.has(line);
  }

  /** As in a shell, a line that starts with a space is not kept. */
  add(line: string): void {
    if (/^(\s|$)/.test(line) || line === this.lines[0]) return;
    this.lines.unshift(line);
    // Whatever its name, a variable is a likely place for a secret.
    const safe = redact(line.replace(/^(\s*:env\s+\w+=).+/gm, "$1***"));
    const kept = [...this.#saved(), safe].slice(-MOST_LINES);
    writePrivately(this.#path, kept.map((one) => `${JSON.stringify(one)}\n`).join(""));
  }

  #saved(): string[] {
    return (readIfThere(this.#path) ?? "").split("\n").flatMap((text) => {
      try {
        return [String(JSON.parse(text))];
      } catch {
        return [];
      }
    });
  }
}

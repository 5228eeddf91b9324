import { stripVTControlCharacters } from "node:util";
import { formatSize } from "../../base/bytes.ts";
import { render } from "../../views/formats/render.ts";
import type { View } from "../../views/formats/view.ts";
import { terminalSize } from "../../views/terminal/stream_writer.ts";
import { textWidth } from "../../views/terminal/width.ts";
import type { Arguments } from "../arguments.ts";
import type { Cli } from "../cli.ts";
import { toggle } from "../flag.ts";

export const NO_PAGER = toggle({ long: "no-pager", help: "At a terminal too, print a long answer straight out" });

const MOST_HELD = 128 << 20;
const DEFAULT_PAGER = "command -v less >/dev/null || exit 127; exec less";
/** How sh says that it could not start a program. */
const NOT_STARTED = [126, 127];

/** An answer that is read whole, and shown when this is disposed, so that a pager keeps no snapshot of the store open. */
export class Pager implements AsyncDisposable {
  readonly #cli: Cli;
  readonly #command?: string;
  readonly #held: string[] = [];

  constructor(args: Arguments, cli: Cli) {
    const { env, out } = this.#cli = cli;
    const command = env.ASTU_PAGER ?? env.PAGER ?? DEFAULT_PAGER;
    // Under `serve`, the caller's terminal is none of this process's.
    const attended = Deno.stdout.isTerminal() && Deno.stdin.isTerminal() && env.TERM !== "dumb";
    if (attended && out.format === "text" && !args.has(NO_PAGER) && command.trim() !== "") this.#command = command;
  }

  show(view: View): void {
    const { out } = this.#cli;
    if (!this.#command) return out.show(view);
    let size = 0;
    for (const piece of render(view, "text", out.stdout)) {
      this.#held.push(piece);
      if ((size += piece.length) <= MOST_HELD) continue;
      const cut = `the pager gets only the first ${formatSize(MOST_HELD)}; pass --no-pager, or use a pipe`;
      this.#held.push(`[... ${cut}]\n`);
      return out.warn(cut);
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const text = this.#held.splice(0).join("");
    if (text === "" || (!fitsScreen(text) && await this.#page(text))) return;
    this.#cli.out.stdout.write(text);
  }

  /** Whether there was a pager to take it. */
  async #page(text: string): Promise<boolean> {
    // Ctrl-C is the pager's, which would otherwise be left to share the terminal with the shell.
    const ignore = (): void => {};
    Deno.addSignalListener("SIGINT", ignore);
    try {
      const args = ["-c", `trap : INT; ${this.#command}`];
      const pager = new Deno.Command("/bin/sh", { args, stdin: "piped" }).spawn();
      // It may be quit before it has read everything.
      const fed = new Blob([stripVTControlCharacters(text)]).stream().pipeTo(pager.stdin).catch(ignore);
      const [{ code }] = await Promise.all([pager.status, fed]);
      return !NOT_STARTED.includes(code);
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable || error instanceof Deno.errors.NotFound) return false;
      throw error;
    } finally {
      Deno.removeSignalListener("SIGINT", ignore);
    }
  }
}

function fitsScreen(text: string): boolean {
  const { rows, columns } = terminalSize();
  const heights = text.split("\n", rows + 1).map((line) =>
    Math.ceil(textWidth(stripVTControlCharacters(line)) / columns) || 1
  );
  return heights.reduce((sum, height) => sum + height) <= rows;
}

import type { AstuError, Failure } from "../../base/error.ts";
import { Deferral } from "../../views/terminal/deferral.ts";
import { jsonDocument } from "../../views/formats/json.ts";
import { errorText, hintText, warningText } from "../../views/message.ts";
import { render } from "../../views/formats/render.ts";
import { StreamWriter } from "../../views/terminal/stream_writer.ts";
import type { Format, View } from "../../views/formats/view.ts";
import type { Arguments } from "../arguments.ts";
import { JSON_OUTPUT, NO_COLOR, OUTPUT, QUIET, VERBOSE } from "../flags/global.ts";

/** How `astu serve` tells a command the width of its caller's terminal. */
export const CALLER_COLUMNS = "ASTU_CALLER_COLUMNS";

/** Stdout and stderr, as the global flags want them. */
export class Output {
  readonly format: Format;
  readonly quiet: boolean;
  readonly verbose: boolean;
  readonly stdout: StreamWriter;
  readonly stderr: StreamWriter;
  /** Whether stderr is a terminal that can move its cursor. */
  readonly animated: boolean;
  readonly #deferral = new Deferral();
  #caveats: Readonly<Record<string, unknown>> = {};

  constructor(args: Arguments, env: Readonly<Record<string, string>>) {
    const capable = env.TERM !== "dumb";
    const color = capable && !args.has(NO_COLOR) && !env.NO_COLOR;
    this.format = args.all<Format>(OUTPUT, JSON_OUTPUT).at(-1) ?? "text";
    this.quiet = args.has(QUIET);
    this.verbose = args.has(VERBOSE) && !this.quiet;
    const farColumns = Number(env[CALLER_COLUMNS]) || undefined;
    this.stdout = new StreamWriter(Deno.stdout, color, farColumns, this.#deferral);
    this.stderr = new StreamWriter(Deno.stderr, color, farColumns, this.#deferral);
    this.animated = capable && this.stderr.terminal;
  }

  /** Writes the answer to stdout. `failure` is why the exit code will not be 0. */
  show(view: View, failure?: Failure): void {
    const whole = { ...view, data: () => ({ ...this.#caveats, ...view.data() }) };
    this.stdout.writeAll(render(whole, this.format, this.stdout, failure));
  }

  /** Adds to the `data` of the answer, for a script that does not read warnings. */
  qualify(caveats: Readonly<Record<string, unknown>>): void {
    this.#caveats = { ...this.#caveats, ...caveats };
  }

  /** Something for stderr that `--quiet` leaves out. */
  say(text: string): void {
    if (!this.quiet) this.stderr.write(text);
  }

  hint(message: string): void {
    this.say(hintText(message, this.stderr));
  }

  warn(message: string): void {
    this.stderr.write(warningText(message, this.stderr));
  }

  /** Holds back what is written while this is true. */
  deferWhile(isNeeded: () => boolean): void {
    this.#deferral.during(isNeeded);
  }

  /** Writes what was held back, and throws if anything that was streamed has been lost. */
  finish(): void {
    this.#deferral.end();
    const failure = this.stdout.failure ?? this.stderr.failure;
    if (failure) throw failure;
  }

  /** Tells of an error that ended the command. */
  fail(error: AstuError): void {
    try {
      this.#deferral.end();
    } finally {
      this.stderr.write(errorText(error, this.stderr));
    }
    if (this.format === "json" && !this.stdout.used) this.stdout.writeAll(jsonDocument({}, error));
  }
}

// deno-lint-ignore-file no-control-regex
import type { Pty, ServerSession, SessionOutput } from "../../session.ts";
import { EditedLine } from "./edited_line.ts";
import { LineDisplay } from "./line_display.ts";
import type { LineInput, LineSource } from "./line_source.ts";

/** Past this many characters typed ahead, the client has to wait. */
const TYPE_AHEAD = 64 * 1024;
const KEY = /^(?:\x1b\[[ -?]{0,16}[@-~]|\x1bO[@-~]|\x1b[bf\x7f]|[^])/u;
const UNFINISHED_KEY = /^\x1b(?:\[[ -?]{0,16}|O)?$/;

/** Lines from a client with a pty, whose terminal leaves echo and editing to the server. */
export class TypedLines implements LineSource {
  onInterrupt?: () => void;
  readonly #pty: Pty;
  readonly #output: SessionOutput;
  readonly #maxLength: number;
  readonly #historySize: number;
  readonly #history: string[] = [];
  #typed = "";
  #ended = false;
  #reading = false;
  #afterReturn = false;
  #arrived?: () => void;
  #consumed?: () => void;

  constructor(session: ServerSession, pty: Pty, maxLength: number, historySize: number) {
    this.#pty = pty;
    this.#output = session.stdout;
    this.#maxLength = maxLength;
    this.#historySize = historySize;
    this.#listen(session.stdin).catch(() => {}).finally(() => {
      this.#ended = true;
      this.#arrived?.();
    });
  }

  async read(prompt: string): Promise<LineInput> {
    const line = new EditedLine(this.#history, this.#maxLength);
    let display = new LineDisplay(this.#pty, prompt);
    const finish = async (input: LineInput, mark = ""): Promise<LineInput> => {
      this.#reading = input.kind === "interrupt" || input.kind === "overlong";
      await this.#output.write(`${display.update(line.text, line.text.length)}${mark}\n`);
      return input;
    };
    this.#reading = true;
    await this.#output.write(prompt);
    while (true) {
      const key = this.#takeKey();
      if (key === undefined) {
        // A line without its Enter was never meant to run.
        if (this.#ended) return await finish({ kind: "end" });
        const arrived = new Promise<void>((resolve) => this.#arrived = resolve);
        const change = display.update(line.text, line.cursor);
        if (change) await this.#output.write(change);
        this.#consumed?.();
        await arrived;
      } else if (key === "\r" || key === "\n") {
        if (line.overlong) return await finish({ kind: "overlong" });
        this.#remember(line.text);
        return await finish({ kind: "line", text: line.text });
      } else if (key === "\x03") return await finish({ kind: "interrupt" }, "^C");
      else if (key === "\x04" && line.text === "") return await finish({ kind: "end" });
      else if (key === "\x0c") {
        display = new LineDisplay(this.#pty, prompt);
        await this.#output.write(`\x1b[H\x1b[2J${prompt}`);
      } else line.press(key);
    }
  }

  /** Reads even while a line is being served, or a Ctrl-C could not stop it. */
  async #listen(stdin: ReadableStream<Uint8Array>): Promise<void> {
    const decoder = new TextDecoder();
    for await (const chunk of stdin) {
      const text = decoder.decode(chunk, { stream: true });
      const interrupt = this.#reading ? -1 : text.lastIndexOf("\x03");
      // As at any terminal, Ctrl-C also discards what was typed ahead.
      this.#typed = interrupt < 0 ? this.#typed + text : text.slice(interrupt + 1);
      if (interrupt >= 0) this.onInterrupt?.();
      this.#arrived?.();
      if (this.#typed.length > TYPE_AHEAD) await new Promise<void>((resolve) => this.#consumed = resolve);
    }
  }

  #takeKey(): string | undefined {
    if (this.#afterReturn && this.#typed !== "") {
      this.#afterReturn = false;
      if (this.#typed[0] === "\n") this.#typed = this.#typed.slice(1);
    }
    if (this.#typed === "" || UNFINISHED_KEY.test(this.#typed)) return undefined;
    const [key] = KEY.exec(this.#typed)!;
    this.#typed = this.#typed.slice(key.length);
    this.#afterReturn = key === "\r";
    return key.replace("\x1bO", "\x1b[");
  }

  #remember(text: string): void {
    if (text.trim() === "" || text === this.#history.at(-1)) return;
    if (this.#history.push(text) > this.#historySize) this.#history.shift();
  }
}

import { createInterface, type Interface } from "node:readline";
import { PassThrough, Writable } from "node:stream";
import type { StreamWriter } from "../../views/terminal/stream_writer.ts";
import type { Keyboard } from "./keyboard.ts";

const [PASTE_START, PASTE_END] = ["\x1b[200~", "\x1b[201~"];
const [MARK_PASTES, UNMARK_PASTES] = ["\x1b[?2004h", "\x1b[?2004l"];
const SEARCH_KEY = "\x12";
/** What stands for a line end and a tab, within the one line that is edited. */
const [LINE_END, TAB] = ["␤", "␉"];

export interface LineRequest {
  prompt(): string;
  /** Newest first. */
  readonly history: readonly string[];
  complete(before: string): [candidates: string[], replaced: string];
}

/** Reads one line with the runtime's editor, or nothing at Ctrl-D. Only an Enter that is pressed at the prompt ends it. */
export async function editLine(
  keyboard: Keyboard,
  screen: StreamWriter,
  request: LineRequest,
): Promise<string | undefined> {
  keyboard.take({ signals: false });
  using editor = new LineEditor(screen, request);
  const decoder = new TextDecoder();
  // It was typed before the last answer was seen, which may have left another set than was hoped for.
  editor.insert(decoder.decode(keyboard.typedAhead(), { stream: true }));
  while (!editor.result) {
    const keys = await keyboard.read();
    if (!keys) return undefined;
    editor.take(decoder.decode(keys, { stream: true }));
  }
  return editor.result.line?.replaceAll(LINE_END, "\n").replaceAll(TAB, "\t");
}

function onOneLine(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/\x1b\[[\d;]*[~A-Z]/g, "").replace(/[\r\n]+$/, "").replace(/\r\n?|\n/g, LINE_END)
    .replaceAll("\t", TAB).replace(/\p{Cc}/gu, "");
}

class LineEditor implements Disposable {
  result?: { readonly line?: string };
  readonly #input = new PassThrough();
  readonly #readline: Interface & { line: string; cursor: number };
  readonly #request: LineRequest;
  readonly #history: readonly string[];
  readonly #undo = new DisposableStack();
  #pasted?: string;
  #search?: { needle: string; at: number };

  constructor(screen: StreamWriter, request: LineRequest) {
    const output = new Writable({ write: (bytes, _encoding, done) => (screen.write(bytes), done()) });
    Object.defineProperty(output, "columns", { get: () => screen.columns });
    this.#request = request;
    this.#history = request.history.map(onOneLine);
    this.#readline = createInterface({
      input: this.#input,
      output,
      terminal: true,
      prompt: request.prompt(),
      history: [...this.#history],
      historySize: this.#history.length + 1,
      completer: (before: string) => request.complete(before),
    });
    this.#readline.on("line", (line) => this.result ??= { line });
    this.#readline.on("close", () => this.result ??= (screen.write("\n"), {}));
    this.#readline.on("SIGTSTP", () => {});
    this.#readline.on("SIGINT", () => {
      this.#show(request.prompt(), this.#readline.line);
      screen.write("^C\n");
      this.result = { line: "" };
    });
    const resized = (): void => {
      if (!this.#search) this.#readline.setPrompt(request.prompt());
      output.emit("resize");
    };
    Deno.addSignalListener("SIGWINCH", resized);
    this.#undo.defer(() => Deno.removeSignalListener("SIGWINCH", resized));
    this.#undo.defer(() => screen.write(UNMARK_PASTES));
    screen.write(MARK_PASTES);
    this.#readline.prompt();
  }

  /** Puts text in the line, whatever keys it holds. */
  insert(text: string): void {
    if (onOneLine(text) !== "") this.#readline.write(onOneLine(text));
  }

  take(text: string): void {
    if (this.#pasted === undefined && !text.includes(PASTE_START)) {
      // Where a terminal does not mark a paste, it shows in more following a line end at once.
      if (/[\r\n][^\n]/.test(text)) return (this.#endSearch(), this.insert(text));
      return text.split(new RegExp(`(${SEARCH_KEY})`)).filter(Boolean).forEach((keys) => this.#press(keys));
    }
    const [pasted, after] = `${this.#pasted ?? ""}${text}`.split(PASTE_END, 2);
    this.#pasted = after === undefined ? pasted : undefined;
    if (after === undefined) return;
    this.#endSearch();
    this.insert(pasted);
    if (after !== "") this.take(after);
  }

  [Symbol.dispose](): void {
    this.result ??= {};
    this.#readline.close();
    this.#undo.dispose();
  }

  #press(keys: string): void {
    const search = this.#search ??= keys === SEARCH_KEY ? { needle: "", at: -1 } : undefined;
    const [, typed, rest] = /^([\P{Cc}\x7f]*)(.*)$/su.exec(keys)!;
    if (search && keys === SEARCH_KEY) return this.#find(search.at + 1);
    if (search && typed !== "") {
      for (const key of typed) search.needle = key === "\x7f" ? search.needle.slice(0, -1) : search.needle + key;
      this.#find(0);
    }
    if (search && rest === "") return;
    this.#endSearch();
    this.#input.emit("data", search ? rest : keys);
  }

  #find(from: number): void {
    const search = this.#search!;
    const at = search.needle === ""
      ? -1
      : this.#history.findIndex((line, at) => at >= from && line.includes(search.needle));
    if (at >= 0 || from === 0) search.at = at;
    this.#show(`search '${search.needle}': `, this.#history[search.at] ?? "");
  }

  #endSearch(): void {
    if (this.#search) this.#show(this.#request.prompt(), this.#readline.line);
    this.#search = undefined;
  }

  #show(prompt: string, line: string): void {
    this.#readline.setPrompt(prompt);
    this.#readline.line = line;
    this.#readline.cursor = line.length;
    this.#readline.prompt(true);
  }
}

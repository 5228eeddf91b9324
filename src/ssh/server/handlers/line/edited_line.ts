import { continues } from "./line_display.ts";

/** A line being typed, and the keys that change it. */
export class EditedLine {
  text = "";
  cursor = 0;
  /** Something typed has been dropped, so what is left is not what was meant. */
  overlong = false;
  readonly #maxLength: number;
  /** The history, then the new line. Edits to an entry last until Enter. */
  readonly #entries: string[];
  #entry: number;

  constructor(history: readonly string[], maxLength: number) {
    this.#entries = [...history, ""];
    this.#entry = history.length;
    this.#maxLength = maxLength;
  }

  /** Takes a character, or an escape sequence. Other control characters and unknown sequences do nothing. */
  press(key: string): void {
    switch (key) {
      case "\x7f":
      case "\b":
        return this.#erase(this.#left(), this.cursor);
      case "\x04":
      case "\x1b[3~":
        return this.#erase(this.cursor, this.#right());
      case "\x15":
        return this.#erase(0, this.cursor);
      case "\x0b":
        return this.#erase(this.cursor, this.text.length);
      case "\x17":
      case "\x1b\x7f":
        return this.#erase(this.#wordLeft(), this.cursor);
      case "\x10":
      case "\x1b[A":
        return this.#recall(this.#entry - 1);
      case "\x0e":
      case "\x1b[B":
        return this.#recall(this.#entry + 1);
      case "\t":
        return this.#insert(" ");
    }
    if (/^\P{Cc}/u.test(key)) this.#insert(key);
    else this.cursor = this.#destination(key);
  }

  #destination(key: string): number {
    if (["\x02", "\x1b[D"].includes(key)) return this.#left();
    if (["\x06", "\x1b[C"].includes(key)) return this.#right();
    if (["\x01", "\x1b[H", "\x1b[1~", "\x1b[7~"].includes(key)) return 0;
    if (["\x05", "\x1b[F", "\x1b[4~", "\x1b[8~"].includes(key)) return this.text.length;
    if (["\x1bb", "\x1b[1;5D"].includes(key)) return this.#wordLeft();
    if (["\x1bf", "\x1b[1;5C"].includes(key)) {
      return this.cursor + /^ *[^ ]*/.exec(this.text.slice(this.cursor))![0].length;
    }
    return this.cursor;
  }

  #left(): number {
    let at = Math.max(this.cursor - 1, 0);
    while (at > 0 && continues(this.text, at)) at--;
    return at;
  }

  #right(): number {
    let at = Math.min(this.cursor + 1, this.text.length);
    while (continues(this.text, at)) at++;
    return at;
  }

  #wordLeft(): number {
    return this.text.slice(0, this.cursor).trimEnd().lastIndexOf(" ") + 1;
  }

  #insert(char: string): void {
    if (this.text.length + char.length > this.#maxLength) return void (this.overlong = true);
    this.text = this.text.slice(0, this.cursor) + char + this.text.slice(this.cursor);
    this.cursor += char.length;
  }

  #erase(from: number, to: number): void {
    this.text = this.text.slice(0, from) + this.text.slice(to);
    this.cursor = from;
    if (this.text === "") this.overlong = false;
  }

  #recall(entry: number): void {
    if (entry < 0 || entry >= this.#entries.length) return;
    this.#entries[this.#entry] = this.overlong ? "" : this.text;
    this.#entry = entry;
    this.text = this.#entries[entry];
    this.cursor = this.text.length;
    this.overlong = false;
  }
}

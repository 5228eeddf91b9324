import { Buffer } from "node:buffer";

/** xterm's private modes that programs set for themselves: cursor keys, other screens, the mouse, focus and pasting. */
const OFF_BY_DEFAULT = [1, 47, 1000, 1002, 1003, 1004, 1006, 1015, 1047, 1049, 2004];
/** Wrapping, and the cursor. */
const ON_BY_DEFAULT = [7, 25];
// deno-lint-ignore no-control-regex
const SET_MODES = /\x1b\[\?([\d;]+)([hl])/g;
const LONGEST_SEQUENCE = 64;
/** Plain text, plain keypad, and no scrolling region, whose reset would move the cursor. */
const PLAIN = "\x1b[m\x1b>\x1b7\x1b[r\x1b8";

/** Follows what a program does to the screen, to undo what it had no chance to. */
export class ScreenModes {
  readonly #changed = new Set<number>();
  #tail = "";

  see(chunk: Uint8Array): void {
    const text = this.#tail + Buffer.from(chunk).toString("latin1");
    for (const [, modes, state] of text.matchAll(SET_MODES)) {
      for (const mode of modes.split(";").map(Number)) {
        if ((state === "h" ? OFF_BY_DEFAULT : ON_BY_DEFAULT).includes(mode)) this.#changed.add(mode);
        else this.#changed.delete(mode);
      }
    }
    this.#tail = text.slice(-LONGEST_SEQUENCE);
  }

  /** What puts the screen back, with the cursor at the start of a line. */
  undoing(): string {
    if (this.#tail === "") return "";
    const modes = Array.from(this.#changed, (mode) => `\x1b[?${mode}${ON_BY_DEFAULT.includes(mode) ? "h" : "l"}`);
    return modes.join("") + PLAIN + (this.#tail.endsWith("\n") ? "" : "\r\n");
  }
}

/** One thing that rsync did, or in a dry run would do. */
export interface Change {
  readonly kind: "copied" | "deleted";
  /** A folder's ends with a slash. rsync spells a control character as `\#012`. */
  readonly path: string;
  readonly bytes: number;
}

export const OUT_FORMAT = "astu|%i|%l|%n";
const ITEM = /^astu\|([^|]+)\|([^|]*)\|(.*)$/s;
const MOST_MESSAGES = 100;

/** A path of a change, as the file system spells it. */
export function plainPath(path: string): string {
  return path.replace(/\/$/, "").replace(/\\#([0-7]{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8)));
}

/** Sorts what rsync prints into changes and messages. */
export class RsyncOutput {
  readonly changes: Change[] = [];
  /** The paths that had no entry of their type before, as the file system spells them. */
  readonly created: string[] = [];
  readonly messages: string[] = [];
  readonly #decoder = new TextDecoder();
  readonly #onChange?: (change: Change) => void;
  #partial = "";

  constructor(onChange?: (change: Change) => void) {
    this.#onChange = onChange;
  }

  readonly take = (chunk: Uint8Array): void => {
    const lines = (this.#partial + this.#decoder.decode(chunk, { stream: true })).split(/[\r\n]/);
    this.#partial = lines.pop()!;
    for (const line of lines) this.#read(line);
  };

  end(): void {
    this.#read(this.#partial);
    this.#partial = "";
  }

  #read(line: string): void {
    const [, item, size, path] = ITEM.exec(line) ?? [];
    if (item === undefined) {
      // An indented line is a meter, from --progress in sync.flags.
      if (/^\S/.test(line) && this.messages.length < MOST_MESSAGES) this.messages.push(line);
      return;
    }
    // A dot means that only a time or a mode changed.
    if (item.startsWith(".") || path === "./") return;
    if (item.includes("+++")) this.created.push(plainPath(path));
    const bytes = /^[<>]f/.test(item) ? Number(size.replaceAll(",", "")) || 0 : 0;
    const change: Change = { kind: item.startsWith("*deleting") ? "deleted" : "copied", path, bytes };
    this.changes.push(change);
    this.#onChange?.(change);
  }
}

import type { DataFolder } from "../store/data_folder.ts";

const FLUSH_MS = 200;
const encoder = new TextEncoder();

/** The log of one run, made at its first line. A log that cannot be written never stops a command. */
export class LogFile implements Disposable {
  readonly #folder: DataFolder;
  readonly #runId: string;
  #file?: Deno.FsFile;
  #waiting = "";
  #timer?: ReturnType<typeof setTimeout>;

  constructor(folder: DataFolder, runId: string) {
    this.#folder = folder;
    this.#runId = runId;
  }

  write(line: string): void {
    this.#waiting += line;
    if (!this.#file) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  [Symbol.dispose](): void {
    this.#flush();
    this.#file?.close();
  }

  #flush(): void {
    let bytes = encoder.encode(this.#waiting);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#waiting = "";
    try {
      while (bytes.length > 0) bytes = bytes.subarray((this.#file ?? this.#open()).writeSync(bytes));
    } catch { /* The disk may be full, and earlier results must still be readable. */ }
  }

  #open(): Deno.FsFile {
    const { logs } = this.#folder;
    this.#folder.make(logs);
    const file = this.#file = Deno.openSync(this.#folder.log(this.#runId), {
      createNew: true,
      write: true,
      mode: 0o600,
    });
    // A rename replaces the link in one step, whatever other processes are doing.
    const link = `${logs}/.${this.#runId}.link`;
    try {
      Deno.symlinkSync(`${this.#runId}.log`, link);
    } catch {
      // Deno makes symbolic links only for a program that may read and write everywhere.
      Deno.linkSync(this.#folder.log(this.#runId), link);
    }
    Deno.renameSync(link, `${logs}/latest.log`);
    return file;
  }
}

import { startTimer } from "../../base/time/timer.ts";
import { dismiss } from "../owned_folder.ts";

export const QEMU_LOG = "qemu.log";
export const QUIT_PATIENCE_MS = 5000;

/**
 * It leaves a watcher beside QEMU, whose stdin ends when this process does, however that ends. The watcher kills its own
 * process group, so it can never hit a reused process ID.
 */
const LAUNCHER = `exec 3<&0 0</dev/null
(trap '' HUP INT TERM; read -r done <&3 || kill -s KILL 0) &
exec "$@" 3<&- >${QEMU_LOG} 2>&1`;

/** A QEMU that ends with this process, unless it is released. The terminal's Ctrl-C does not reach it. */
export class QemuProcess implements AsyncDisposable {
  /** Settles with its exit code. */
  readonly ended: Promise<number>;
  readonly #child: Deno.ChildProcess;
  #dismissed?: Promise<void>;
  #running = true;
  #released = false;

  /** Its paths are relative to `folder`, which keeps those of sockets short, and commas out of its options. */
  constructor(folder: string, program: string, args: readonly string[]) {
    this.#child = new Deno.Command("/bin/sh", {
      args: ["-c", LAUNCHER, "astu-watcher", program, ...args],
      cwd: folder,
      stdin: "piped",
      stdout: "null",
      stderr: "null",
      detached: true,
    }).spawn();
    this.ended = this.#child.status.then(async ({ code }) => {
      this.#running = false;
      await this.#dismissWatcher();
      return code;
    });
  }

  get running(): boolean {
    return this.#running;
  }

  /** Lets it run on after this process. Disposal then does nothing. */
  async release(): Promise<void> {
    this.#released = true;
    await this.#dismissWatcher();
    this.#child.unref();
  }

  /** Ends it as a power cut would end the guest, but leaves its disk's own structure whole. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#released) return;
    this.#signal("SIGTERM");
    await this.ended.finally(startTimer(QUIT_PATIENCE_MS, () => this.#signal("SIGKILL")));
  }

  #dismissWatcher(): Promise<void> {
    return this.#dismissed ??= dismiss(this.#child);
  }

  #signal(signal: Deno.Signal): void {
    try {
      this.#child.kill(signal);
    } catch { /* It has ended. */ }
  }
}

import { abortable } from "../../base/time/abortable.ts";
import { AstuError } from "../../base/error.ts";
import { sleep } from "../../base/time/timer.ts";
import { type QemuProcess, QUIT_PATIENCE_MS } from "./process.ts";
import { dialMonitor, isQemuRunning, MONITOR_SOCKET } from "./socket.ts";

const POLL_MS = 15;
const PID_FILE = "qemu.pid";

/** What every QEMU is started with. */
// deno-fmt-ignore
export const MONITOR_ARGUMENTS: readonly string[] = [
  "-nodefaults", "-no-user-config", "-display", "none",
  "-qmp", `unix:${MONITOR_SOCKET},server=on,wait=off`, "-pidfile", PID_FILE,
];

interface Reply {
  readonly return?: unknown;
  readonly error?: { readonly desc: string };
}

/** A QMP conversation. QEMU holds one at a time, so each is short, and its calls do not overlap. */
export class Monitor implements Disposable {
  readonly #socket: Deno.Conn;
  readonly #signal: AbortSignal;
  readonly #decoder = new TextDecoder();
  #unread = "";

  private constructor(socket: Deno.Conn, signal: AbortSignal) {
    this.#socket = socket;
    this.#signal = signal;
  }

  /** With `starting`, it waits for that process to make its socket. */
  static async open(folder: string, signal: AbortSignal, starting?: QemuProcess): Promise<Monitor> {
    for (;; await sleep(POLL_MS, signal)) {
      signal.throwIfAborted();
      const socket = await dialMonitor(folder);
      if (socket === "absent" && !starting?.running) throw qemuEnded();
      if (typeof socket === "string") continue;
      const monitor = new Monitor(socket, signal);
      try {
        await monitor.execute("qmp_capabilities");
        return monitor;
      } catch (error) {
        monitor[Symbol.dispose]();
        throw error;
      }
    }
  }

  async execute<T = unknown>(command: string, parameters: object = {}): Promise<T> {
    const reply = await abortable(this.#exchange({ execute: command, arguments: parameters }), this.#signal);
    if (reply.error) throw refusal(command, reply.error.desc);
    return reply.return as T;
  }

  /** What a command of the human monitor prints. It must hold no text from outside. */
  ask(line: string): Promise<string> {
    return this.execute("human-monitor-command", { "command-line": line });
  }

  /** Runs a command of the human monitor that prints only if it fails. */
  async order(line: string): Promise<void> {
    const complaint = (await this.ask(line)).trim();
    if (complaint) throw refusal(line.split(" ")[0], complaint.replace(/^Error: /, "").replace(/\s+/g, " "));
  }

  /** Writes the state of a paused guest's devices to a file, or reads it back. Its RAM is a file of its own. */
  async migrate(command: "migrate" | "migrate-incoming", uri: string): Promise<void> {
    const leaveOutRam = (state: boolean) =>
      this.execute("migrate-set-capabilities", { capabilities: [{ capability: "x-ignore-shared", state }] });
    await leaveOutRam(true);
    await this.execute(command, { uri });
    for (;; await sleep(POLL_MS)) {
      const info = await this.execute<{ status?: string; "error-desc"?: string }>("query-migrate");
      if (info.status === "completed") break;
      if (info.status === "failed") throw refusal(command, info["error-desc"] ?? "no reason given");
    }
    // It changes the format of snapshots too.
    await leaveOutRam(false);
  }

  [Symbol.dispose](): void {
    this.#socket.close();
  }

  /** It passes over the greeting, and events. */
  async #exchange(request: object): Promise<Reply> {
    const chunk = new Uint8Array(16_384);
    try {
      const bytes = new TextEncoder().encode(`${JSON.stringify(request)}\n`);
      for (let at = 0; at < bytes.length;) at += await this.#socket.write(bytes.subarray(at));
      for (let count; (count = await this.#socket.read(chunk)) !== null;) {
        const lines = (this.#unread + this.#decoder.decode(chunk.subarray(0, count), { stream: true })).split("\n");
        this.#unread = lines.pop()!;
        const reply = lines.map((line): Reply => JSON.parse(line)).find((one) => "return" in one || "error" in one);
        if (reply) return reply;
      }
    } catch (cause) {
      throw qemuEnded(cause);
    }
    throw qemuEnded();
  }
}

/** Ends the QEMU that runs in a folder, if one does, whoever started it. */
export async function quitQemu(folder: string): Promise<void> {
  const patience = AbortSignal.timeout(QUIT_PATIENCE_MS);
  try {
    using monitor = await Monitor.open(folder, patience);
    await monitor.execute("quit");
  } catch { /* It has ended, or it hangs. */ }
  if (await endsBefore(folder, patience)) return;
  // Its socket has just answered, so the ID is still its own.
  const pid = Number(await Deno.readTextFile(`${folder}/${PID_FILE}`).catch(() => ""));
  try {
    if (pid > 1) Deno.kill(pid, "SIGKILL");
  } catch { /* The wait below tells whether that matters. */ }
  if (await endsBefore(folder, AbortSignal.timeout(QUIT_PATIENCE_MS))) return;
  throw new AstuError("VM_FAILED", "QEMU did not end", { suggestion: `Look at process ${pid}, and try again.` });
}

/** Whether the folder's QEMU ends before the signal aborts. */
export async function endsBefore(folder: string, signal: AbortSignal): Promise<boolean> {
  for (; await isQemuRunning(folder); await sleep(4 * POLL_MS, signal)) if (signal.aborted) return false;
  return true;
}

function qemuEnded(cause?: unknown): AstuError {
  return new AstuError("VM_NOT_RUNNING", "QEMU has ended", { suggestion: "Start the machine again.", cause });
}

function refusal(command: string, reason: string): AstuError {
  return new AstuError("VM_FAILED", `QEMU refused ${command}: ${reason}`, {
    suggestion: "Check the space in the data folder.",
  });
}
